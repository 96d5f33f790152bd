"""From contributions to releases.

A job (`jobs`) starts a run (`run`). For each model that the accepted uploads call for (`inputs`), the run trains a
candidate (`candidates`), compares it with the current release (`gate`), and publishes or holds it (`storing`).
Afterwards the administrator can compare releases (`comparing`) and promote, reject or revoke them (`releases`), and
data can be taken back out of them (`withdrawals`).
"""
