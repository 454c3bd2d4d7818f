"""What each status tells the user to change."""

# Unfinished scans hold a status by its position: add new ones at the end.
MESSAGES = {
    "successful": "",
    "invalid_parameter": (
        "A parameter is NaN or outside its range. Build the wall and the rates from plain "
        "numbers, outside jit and vmap, to see which."
    ),
    "mass_out_of_range": (
        "A mass exceeds 10 T, where the kernel tables end. Lower xi or the coupling."
    ),
    "invalid_wall": (
        "The wall's profiles are not finite, do not level off on both sides, or do not have the "
        "symmetric phase at z > 0. Check them, and that L_w is about as large as their widths."
    ),
    "washed_out": (
        "Washed out: sphalerons stay active behind the wall, so no asymmetry survives. "
        "Raise xi (it must exceed 0.64 with the default rates)."
    ),
    "singular": (
        "The equations are singular inside the wall: v_w equals a characteristic speed of this "
        "closure (for FH04 and FH06, in a band just below 0.577). Change v_w, or use CK."
    ),
    "ill_posed": (
        "The truncation is ill-posed: its decaying modes on the two sides do not fix one "
        "solution. Use moments = 2, 6, 10, ... and the drift closure."
    ),
    "not_converged": (
        "Not converged: the numerical error is over 3%. Raise `elements` in Collocation, "
        "`segments` in Shooting or the framework's `resolution`, or give a smoother, finer table. "
        "For a model the bounce or the flow may be the cause: `transition` shows how far it got."
    ),
    "no_transition": (
        "The potential has no first-order transition with these parameters. "
        "In a model, add to the barrier between the phases, or check `T_min` and `T_max`. "
        "In the wall XSMv2, change m_s, xi or delta_theta."
    ),
    "trapped_particles": "No solve ends with this status. Stored scans may hold it.",
    "target_unreachable": "No value in the searched range gives the target eta_B.",
    "negative_mass_squared": (
        "A species has m^2 < 0 somewhere along the wall. Add its thermal mass, or keep its "
        "`mass_squared` from going below zero."
    ),
    "invalid_potential": (
        "The potential is not finite, or its plasma has no positive enthalpy and speed of sound. "
        "V must be the whole free energy density, with the radiation's -g_* pi^2 T^4/90. "
        "Thermal masses alone fail in this way at low T: use the one-loop potential. "
        "In a Lagrangian, check `degree`, and that `fields_today` is a minimum of `tree`."
    ),
    "unbounded_potential": (
        "The potential is unbounded below at T = 0, or has no minimum at T_max. Check the signs of "
        "the highest powers. A fermion's loop also does that, beyond the cutoff of its operator. "
        "In an effective theory, keep the fields below the cutoff with the method `field_limits`."
    ),
    "wrong_vacuum": (
        "The universe ends in another vacuum than the electroweak one, whose Higgs field is 246 "
        "GeV. Change the couplings (lower lambda_hs, in Singlet)."
    ),
    "third_phase": (
        "A third phase is in the way: the Higgs field turns on as soon as the universe has reached "
        "that, or inside its bubbles, so there is no one wall. `transition` lists the steps."
    ),
    "no_nucleation": (
        "No nucleation: bubbles are too rare to matter, S_3/T never falls to a given "
        "`nucleation_action`, or a given T_n is not below T_c. Lower the barrier."
    ),
    "phase_ends": (
        "A phase ends before the temperature at which it is needed: T_n, or T_+ ahead of the "
        "wall or T_- behind it. A slower wall heats the plasma less: give v_w."
    ),
    "runaway": (
        "The wall runs away: nothing stops it below the Jouguet speed. If the model has "
        "friction=False, leave that out. Or give v_w instead."
    ),
    "no_steady_wall": (
        "No steady wall was found at the given speed, or at the one that friction allows: the "
        "transition is too strong for so slow a flow, or no barrier holds the profile "
        "together. Try another v_w."
    ),
    "excluded_by_edm": (
        "The target eta_B is reached, but only with an electron EDM above `edm_limit`."
    ),
    "never_completes": (
        "Bubbles appear, but the transition never completes: the old phase keeps over 1% of "
        "space, or its volume still grows with the universe. Lower the barrier, or raise v_w."
    ),
    "asymmetry_erased": (
        "The Higgs field turns on, but h/T later falls back below 1, so sphalerons erase the "
        "asymmetry. `transition` lists the steps, and `plot` draws them."
    ),
    "undefined_derivatives": (
        "The potential is finite, but its derivatives are NaN, as those of a square root are at "
        "zero. Write (m^2)^(3/2) as bj.mass_cubed(m2), and use bj.eigenvalues for masses that mix."
    ),
    "beyond_limits": (
        "The universe's phase leaves the range of `field_limits` or of a finite potential, or the "
        "wall needs a temperature below `T_min`. Widen the limits, if the potential holds there."
    ),
    "wrong_hypercharge": (
        "A fermion's mass does not follow `doublets`. If all the doublets turn by exp(i a), the "
        "top's mass must turn by exp(-i a), and the bottom's and the tau's by exp(i a). Take the "
        "complex conjugate of the mass, or of the doublets if their hypercharge is -1/2."
    ),
    "too_few_states": (
        "The plasma has under 70 states, and the Standard Model alone has 106.75. Add the missing "
        "radiation to V: -g_* pi^2 T^4/90 for g_* states, or in `one_loop` the arguments "
        "massless_bosons and massless_fermions, which are 15 and 78 for a singlet model."
    ),
    "higgs_on_ahead": (
        "The Higgs field is already on ahead of the wall, and sphalerons have stopped there, so "
        "this wall makes no baryons. `transition` lists the steps, and has the fields `ahead`."
    ),
    "excluded_by_cuts": (
        "The model fails a cut: a scan skipped it, or a search reached the target only at such "
        "points. `constraints` has the details."
    ),
}
