"""The plasma's properties: thermal averages, reaction rates and QCD's collisions."""
