"""The forecast cycle: catch the filter up, forecast, store, and judge what is served."""
