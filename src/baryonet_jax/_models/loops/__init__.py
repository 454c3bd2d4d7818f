"""The one-loop potential: thermal integrals, sums over masses, resummation and counterterms."""
