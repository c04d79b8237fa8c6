"""The two formulations of Rasekh, Guo and Madhow: over all patterns, and over local ones."""
