"""From a gauge's id or a file to a calibrated, polled catchment, in steps that can each be run again."""
