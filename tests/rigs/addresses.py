"""Kitchener's breaks reduced to a date and an address, and judged against the pipes that they really were on."""

import numpy as np
import pandas as pd

from mainshare_client.api import read
from mainshare_models.disclosure.summary import summarise
from mainshare_models.estimation.pool import Pool
from mainshare_models.forecasting.forecast import forecast
from mainshare_models.judging.capture import capture_curve
from mainshare_models.training.trainer import train

SPLITS = (2007, 2012, 2017)


def by_address(data, *, numbered=True):
    """Give the utility as read from its main breaks' dates and addresses, and the log with its true ids."""
    log = pd.read_csv(data / "kitchener" / "Water_Main_Breaks.csv", dtype=str, keep_default_na=False)
    log = log[(log["BREAK_TYPE"] == "MAIN") & (log["STATUS"] != "CANCELLED")].reset_index(drop=True)
    address = (log["CIVIC_NUMBER"] + " " + log["STREET"]).str.strip() if numbered else log["STREET"]
    reduced = pd.DataFrame({"Date": log["INCIDENT_DATE"].str[:10], "Address": address})
    return read(data / "kitchener" / "Water_Mains.csv", reduced, streets=data / "kitchener" / "Roads.csv"), log


def share_with_the_true_pipe(data, utility, log):
    """Of the breaks that link by their id, the share whose pipe is among those of their address."""
    by_id = read(data / "kitchener" / "Water_Mains.csv", log[["INCIDENT_DATE", "ASSETID"]]).links
    truth = by_id[by_id["outcome"] == "used"]
    links = utility.links
    return len(truth.merge(links[links["outcome"] == "used"], on=["row", "pipe_id"])) / len(truth)


def capture_area(known, truth, split, model=None):
    """Train on, and adapt to, what one network knew at a date, and judge on the other's next five years."""
    model = model or train(Pool([summarise(known.until(split))]), name="earlier")
    outlook, judged = (
        forecast(model, known, split, 5),
        truth.pipes.in_service(split) & (truth.pipes.install_year < split),
    )
    rate = np.zeros(len(judged))
    later = truth.select(judged).since(split).until(split + 5)
    rate[outlook.in_service] = outlook.breaks_per_km_year
    counts = np.bincount(later.breaks.pipe, minlength=len(later.pipes)) * 1.0
    return capture_curve(rate[judged], later.pipes.length_m, counts).area
