"""`make accuracy`: the tables of docs/accuracy.md."""

import sys

from tests.benchmarks import cities, federation, hubs, towns

TABLES = (
    *(cities.ranking, cities.noise, cities.addresses, cities.totals, cities.transfer, cities.levels),
    *(towns.rates, towns.flaws, cities.spoiled, towns.small),
    *(cities.families, cities.concordance, cities.months, cities.renewal, towns.ageing, towns.reading),
    *(hubs.real_hubs, hubs.simulated_hubs, federation.privacy, federation.lies),
)

if __name__ == "__main__":
    by_name = {table.__name__: table for table in TABLES}
    for name in sys.argv[1:] or by_name:
        by_name[name]()
