"""The experiments of Hu and Blough, section VII, on any city."""
