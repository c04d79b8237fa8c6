"""Slots in which each link's rate depends on all the others (Rasekh, Guo and Madhow)."""
