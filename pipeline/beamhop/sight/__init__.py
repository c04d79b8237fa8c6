"""Line of sight through a city."""
