"""The approximations of Yuan et al. that find link times first, and then colour them."""
