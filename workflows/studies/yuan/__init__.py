"""The evaluations of Yuan et al. (2018, section VIII; 2020, section IX) on their own grids."""
