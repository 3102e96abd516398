"""The hydrology: arrays in, values out. Times are whole seconds since 1970, UTC."""
