"""The evaluations of Rasekh, Guo and Madhow."""
