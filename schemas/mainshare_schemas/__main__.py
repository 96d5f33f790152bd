"""`python -m mainshare_schemas FOLDER` writes each contract as a JSON Schema."""

import argparse
import json
from pathlib import Path

from pydantic import BaseModel

from mainshare_schemas.atomic import write_atomically
from mainshare_schemas.card import ModelCard
from mainshare_schemas.contribution import Records, Summary
from mainshare_schemas.documents import PublishedSchemas, published_name
from mainshare_schemas.index import Index
from mainshare_schemas.messages import JoinRequest, Membership, MemberStatus, Problem, Receipt, ReleasePage, Withdrawal
from mainshare_schemas.network import Network
from mainshare_schemas.private_summary import PrivateSummary

CONTRACTS: tuple[type[BaseModel], ...] = (
    Network, PrivateSummary, Summary, Records, ModelCard, Index,
    JoinRequest, Membership, Receipt, MemberStatus, ReleasePage, Withdrawal, Problem,
)  # fmt: skip


def export(folder: Path) -> None:
    """Write one `NAME.schema.json` for each contract."""
    for contract in CONTRACTS:
        schema = json.dumps(contract.model_json_schema(schema_generator=PublishedSchemas), indent=2)
        write_atomically(folder / f"{published_name(contract.__name__)}.schema.json", schema.encode())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m mainshare_schemas", description=__doc__)
    parser.add_argument("folder", type=Path)
    export(parser.parse_args().folder)
