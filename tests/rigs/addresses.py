"""Kitchener's breaks reduced to a date and an address, and judged against the pipes that they really were on."""

import numpy as np
import pandas as pd

from mainshare_client.api import read
from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.forecast import make_forecast
from mainshare_models.judging.capture import capture_curve
from mainshare_models.training.trainer import train

SPLITS = (2007, 2012, 2017)
HORIZON_YEARS = 5


def by_address(data, *, numbered=True):
    """Give the utility as read from its main breaks' dates and addresses, and the log with its true ids."""
    folder = data / "kitchener"
    log = pd.read_csv(folder / "Water_Main_Breaks.csv", dtype=str, keep_default_na=False)
    is_main_break = (log["BREAK_TYPE"] == "MAIN") & (log["STATUS"] != "CANCELLED")
    log = log[is_main_break].reset_index(drop=True)
    day = log["INCIDENT_DATE"].str[: len("2020-01-31")]
    address = (log["CIVIC_NUMBER"] + " " + log["STREET"]).str.strip() if numbered else log["STREET"]
    breaks = pd.DataFrame({"Date": day, "Address": address})
    utility = read(folder / "Water_Mains.csv", breaks, streets=folder / "Roads.csv")
    return utility, log


def share_with_the_true_pipe(data, utility, log):
    """Of the breaks that link by their id, give the share whose pipe is among those of their address."""
    by_id = read(data / "kitchener" / "Water_Mains.csv", log[["INCIDENT_DATE", "ASSETID"]])
    true_links = _used_links(by_id)
    agreeing_links = true_links.merge(_used_links(utility), on=["row", "pipe_id"])
    return len(agreeing_links) / len(true_links)


def _used_links(utility):
    links = utility.links
    return links[links["outcome"] == "used"]


def capture_area(known, truth, split, model=None):
    """Give the area under the capture curve of a forecast made at `split`, for the five years after it.

    Args:
        known: The network that the forecast is adapted to.
        truth: The same pipes with their true breaks, by which it is judged.
        split: The year of the forecast.
        model: By default, one that is trained on `known` up to the split.
    """
    model = model or train(Pool([summarise(known.until(split))]), name="earlier")
    outlook = make_forecast(model, known, split, HORIZON_YEARS)
    breaks_per_km_year = np.zeros(len(truth.pipes))
    breaks_per_km_year[outlook.in_service] = outlook.breaks_per_km_year

    is_judged = truth.pipes.in_service(split) & (truth.pipes.install_year < split)
    later = truth.select(is_judged).since(split).until(split + HORIZON_YEARS)
    observed_breaks = np.bincount(later.breaks.pipe, minlength=len(later.pipes)).astype(np.float64)
    return capture_curve(breaks_per_km_year[is_judged], later.pipes.length_m, observed_breaks).area
