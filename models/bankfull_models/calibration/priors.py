"""What is believed of a catchment before its record is read. The same for every river."""

from bankfull_models.calibration.search import Prior

SNOW = {
    "melt_mm_per_degree_day": Prior(3.0, 0.7, 0.3, 15.0),
    "snowfall_c": Prior(0.5, 2.0, -6.0, 12.0),
    "melt_c": Prior(0.5, 2.0, -6.0, 12.0),
    "band_c": Prior(2.0, 0.7, 0.2, 8.0),
    "thaw_hours": Prior(4.0, 1.2, 0.2, 200.0),
}
SEASONS = {
    "evaporation_cos": Prior(0.0, 0.7, -1.5, 1.5),
    "evaporation_sin": Prior(0.0, 0.4, -1.5, 1.5),
}
SOIL = {
    "capacity_mm": Prior(150.0, 0.8, 15.0, 1500.0),
    "evaporation": Prior(1.0, 0.5, 0.15, 6.0),
    "share_on_soil": Prior(3.0, 3.0, 0.0, 20.0),
}
STORM = {
    "storm_hours": Prior(16.0, 0.8, 1.0, 200.0),
    "share_on_storm": Prior(1.0, 2.0, 0.0, 10.0),
    "share_on_intensity": Prior(0.2, 1.0, 0.0, 6.0),
}
SHARE = {
    "runoff": Prior(1.5, 0.6, 0.1, 40.0),
    "share_bias": Prior(-1.0, 2.0, -9.0, 4.0),
    "share_on_flow": Prior(0.5, 0.5, 0.0, 2.0),
}
SPEEDING = {
    "lag_speeding": Prior(0.15, 0.25, 0.0, 0.9),
    "quick_speeding": Prior(0.4, 0.3, 0.0, 1.0),
}
RISE = {
    "delay_hours": Prior(1.0, 1.5, 0.02, 24.0),
    "lag_hours": Prior(3.0, 1.5, 0.02, 200.0),
    "flash_share": Prior(0.1, 0.25, 0.0, 0.9),
}
STORES = {
    "quick_hours": Prior(20.0, 1.2, 0.5, 1000.0),
    "slow_hours": Prior(300.0, 1.0, 30.0, 10_000.0),
    "slow_share": Prior(0.35, 0.25, 0.0, 0.95),
    "base_flow": Prior(0.05, 0.3, 0.0, 1.0),
}
NOISE = {
    "rain_noise": Prior(0.5, 1.2, 0.01, 20.0),
    "lag_noise": Prior(0.2, 1.5, 0.002, 20.0),
    "quick_noise": Prior(0.02, 1.5, 0.0003, 1.0),
    "gauge_noise": Prior(0.005, 1.2, 0.0003, 0.5),
}
GAIN = {
    "gain_noise": Prior(0.2, 1.0, 0.005, 3.0),
    "gain_hours": Prior(24.0, 1.2, 1.0, 3000.0),
}
PRIORS = SNOW | SEASONS | SOIL | STORM | SHARE | SPEEDING | RISE | STORES | NOISE | GAIN

SLOW_NOISE = 0.005
"""Only the ratios of the noises matter to the filter, so one is fixed."""
