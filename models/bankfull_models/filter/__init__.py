"""The Kalman filter, its adaption, and the catchment models that run in it."""
