"""The former home of `materials_differ`, which is now in `candidate_links`."""

from mainshare_client.reading.breaks.candidate_links import materials_differ

__all__ = ["materials_differ"]
