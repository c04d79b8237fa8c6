"""The methods of Yuan et al. that find each slot by maximum-weight matching."""
