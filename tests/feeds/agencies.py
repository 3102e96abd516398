"""Stand-ins for the USGS, the Environment Agency and Open-Meteo, which serve one whole river."""

from urllib.parse import urlencode

import numpy as np

from bankfull.times import DAY, HOUR, MINUTE, iso, parse_time
from tests.feeds.server import Answer, Server

SITE, NEAR_SITE, FAR_SITE = "05389000", "431000091200000", "441000091200000"
STATION, RAIN_STATION, GUID = "47115", "3680", "3c5cba29"
FLOW_MEASURE = f"{STATION}-flow--i-15_min-m3_s"
LEVEL_MEASURE = f"{STATION}-level-stage-i-15_min-mAOD"
RAIN_MEASURE = f"{RAIN_STATION}-rainfall-tipping_bucket_raingauge-t-15_min-mm"
DATUM_M = 54.0
CFS = 0.3048**3
# Never fetched: the real services write their own hosts into what they send.
HOST = "http://agency.invalid"


def _time(text):
    return parse_time(text, "")


class Agencies(Server):
    """It knows the future, but the agencies publish a reading only `delay` after its time."""

    def __init__(self, times, flow, rain, clock, area_km2=100.0):
        super().__init__(self._route)
        self.times, self.clock, self.area_km2 = times, clock, area_km2
        self.flow, self.gauged_rain, self.model_rain = flow.copy(), rain.copy(), np.nan_to_num(rain)
        self.delay, self.page_rows, self.has_rain_gauge, self.archive_lag = 12 * MINUTE, 10_000, True, 2 * DAY

    def _route(self, asked):
        _, service, path = asked.path.split("/", 2)
        return getattr(self, "_open_meteo" if "meteo" in service else f"_{service}")(
            service, path, asked.query
        )

    def _rows(self, values, first, last):
        rows = (self.times >= first) & (self.times <= min(last, self.clock() - self.delay))
        return [
            (time, None if np.isnan(value) else value)
            for time, value in zip(self.times[rows].tolist(), values[rows].tolist(), strict=True)
        ]

    def _usgs(self, service, path, query):
        collection = path.split("/")[1]
        if collection == "continuous":
            return self._usgs_readings(query)
        if collection == "monitoring-locations":
            facts = {
                "monitoring_location_name": "Test River at Ion",
                "drainage_area": self.area_km2 / 2.58999,
            }
            return {"features": [_feature(facts, 43.11)] if query["id"] == f"USGS-{SITE}" else []}
        if "bbox" in query:
            found = [(NEAR_SITE, "00045", 43.16), (FAR_SITE, "00045", 44.2)] if self.has_rain_gauge else []
        else:
            found = [(SITE, "00065", 43.11), (SITE, "00060", 43.11), (SITE, "00010", 43.11)]
        period = {"begin": iso(self.times[0])[:-1], "end": iso(min(self.times[-1], self.clock()))[:-1]}
        described = [
            _feature(
                {"id": f"{kind}{code}", "monitoring_location_id": f"USGS-{site}", "parameter_code": code}
                | {"computation_period_identifier": kind, "primary": "Primary", **period},
                latitude,
            )
            for site, code, latitude in found
            for kind in ("Daily", "Points")
        ]
        return {"features": described}

    def _usgs_readings(self, query):
        first, last = map(_time, query["datetime"].split("/"))
        if last - first > 1100 * DAY:
            return Answer({"code": "InvalidQuery", "description": "The time envelope is too large."}, 400)
        code, start = query["parameter_code"], int(query.get("cursor", 0))
        values, unit = {
            "00060": (self.flow / CFS, "ft^3/s"),
            "00065": (self.level / 0.3048, "ft"),
            "00045": (self.gauged_rain / 25.4, "in"),
        }[code]
        rows, stop = self._rows(values, first, last), start + min(int(query["limit"]), self.page_rows)
        series = {
            "time_series_id": f"Points{code}",
            "monitoring_location_id": query["monitoring_location_id"],
            "parameter_code": code,
            "statistic_id": "00011",
            "unit_of_measure": unit,
            "approval_status": "Provisional",
        }
        features = [
            {
                "type": "Feature",
                "properties": series
                | {"time": iso(time), "last_modified": iso(time + self.delay)}
                | ({"value": None, "qualifier": ["ICE"]} if value is None else {"value": f"{value:.6f}"}),
            }
            for time, value in rows[start:stop]
        ]
        onward = {"rel": "next", "href": f"{HOST}/items?{urlencode(query | {'cursor': stop})}"}
        return {"features": features, "links": [onward] if stop < len(rows) else []}

    @property
    def level(self):
        return (0.3 * np.sqrt(self.flow)).round(3)

    def _ea(self, service, path, query):
        def station(reference, latitude, *measures):
            listed = [{"@id": f"{HOST}/flood-monitoring/id/measures/{measure}"} for measure in measures]
            return {"stationReference": reference, "lat": [latitude], "long": -4.33, "measures": listed}

        if path == f"id/stations/{STATION}":
            dead, unitless = f"{STATION}-flow-logged-i-15_min-m3_s", f"{STATION}-flow--i-15_min----"
            names = {"label": "Polson Bridge", "riverName": "River Tamar"}
            return {"items": station(STATION, 50.64, unitless, dead, FLOW_MEASURE, LEVEL_MEASURE) | names}
        if path == "id/stations":
            return {"items": [station(RAIN_STATION, 50.7, RAIN_MEASURE)] if self.has_rain_gauge else []}
        if not path.endswith("/readings"):
            return Answer(b"<html>Not found</html>", 404)
        measure = path.split("/")[2]
        series = {
            FLOW_MEASURE: self.flow,
            LEVEL_MEASURE: self.level + DATUM_M,
            RAIN_MEASURE: self.gauged_rain,
        }
        first = max(_time(query["since"]) + 1, self.clock() - 28 * DAY)
        rows = self._rows(series[measure], first, self.clock())[::-1] if measure in series else []
        uri = f"{HOST}/flood-monitoring/id/measures/{measure}"
        return self._ea_page([{"measure": uri, "dateTime": iso(t)} | _value(v) for t, v in rows], query, 500)

    def _ea_hydrology(self, service, path, query):
        series = {
            f"{GUID}-flow-i-900-m3s-qualified": self.flow,
            f"{GUID}-level-i-900-m-qualified": self.level,
            "r-rainfall-t-900-mm-qualified": self.gauged_rain,
        }
        uris = [f"{HOST}/hydrology/id/measures/{measure}" for measure in series]
        if path == "id/stations":
            river = {"@id": f"{HOST}/{GUID}", "stationReference": STATION, "catchmentArea": self.area_km2}
            rain = {"@id": f"{HOST}/r", "stationReference": RAIN_STATION, "measures": {"@id": uris[2]}}
            return {
                "items": [
                    each for each in (river, rain) if each["stationReference"] == query["stationReference"]
                ]
            }
        if path == "id/measures":
            return {"items": [{"@id": uri} for uri in uris[:2]]}
        measure = path.split("/")[2]
        last = min(_time(query["maxeq-date"]) + DAY - 1, self.clock() - self.archive_lag)
        items = [
            {"measure": {"@id": uris[list(series).index(measure)]}, "dateTime": iso(time)[:-1]}
            | {"quality": "Missing" if value is None else "Good", **_value(value)}
            for time, value in self._rows(series[measure], _time(query["mineq-date"]), last)
        ]
        return self._ea_page(items, query, 100_000)

    def _ea_page(self, items, query, most):
        start, limit = int(query.get("_offset", 0)), min(int(query["_limit"]), most, self.page_rows)
        return {"meta": {"limit": limit}, "items": items[start : start + limit]}

    def _open_meteo(self, service, path, query):
        times = np.arange(_time(query["start_date"]), _time(query["end_date"]) + DAY, HOUR)
        if service == "open_meteo" and times[0] < self.clock() - 93 * DAY:
            return Answer({"error": True, "reason": "Parameter 'start_date' is out of allowed range"}, 400)
        name = query["hourly"]
        values = np.diff(np.interp([times[0] - HOUR, *times], self.times, np.cumsum(self.model_rain))).round(
            2
        )
        if name == "temperature_2m":
            values = (11 - 6 * np.cos(2 * np.pi * times / (365 * DAY))).round(1)
        if service == "open_meteo_archive":
            values = np.where(times < self.clock() - 5 * DAY, values, np.nan)
        hourly = {name: values}
        if service == "open_meteo_ensemble":
            hourly |= {f"{name}_member0{n}": (values * n / 2).round(2) for n in (1, 2, 3)}
        return {
            "latitude": float(query["latitude"]),
            "utc_offset_seconds": 0,
            "hourly_units": {"time": "unixtime"} | dict.fromkeys(hourly, "°C" if "temp" in name else "mm"),
            "hourly": {"time": times.tolist()}
            | {key: [None if np.isnan(v) else v for v in each.tolist()] for key, each in hourly.items()},
        }


def _feature(properties, latitude):
    return {"properties": properties, "geometry": {"type": "Point", "coordinates": [-91.27, latitude]}}


def _value(value):
    return {} if value is None else {"value": value}
