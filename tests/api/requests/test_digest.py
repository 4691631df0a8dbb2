import os
import subprocess
import sys

from indexledger.api.requests.digest import digests
from indexledger.v1.common_pb2 import ReadOptions, Upload
from indexledger.v1.operations_pb2 import ImportRequest

PROGRAM = """
from hashlib import sha256
from indexledger.api.requests.digest import digests
from indexledger.client.batches import trade_batch
from indexledger.v1.operations_pb2 import ImportRequest

columns = {"price": "a", "prices": "b", "date": "c"}
ours, former = digests(ImportRequest(files=[{"name": "x", "options": {"columns": columns}}]), ["00"])
batch = trade_batch(["ASM", "ASML"], [10**18, 10**18 + 1], ["1.5", "2"], [1, 2], [7, 8], request_id="r")
print(ours.hex(), sha256(batch.SerializeToString(deterministic=True)).hexdigest(), former.hex())
"""


def test_protobufs_back_ends_agree_on_a_requests_digest():
    def under(back_end):
        env = os.environ | {"PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION": back_end}
        return subprocess.check_output([sys.executable, "-c", PROGRAM], env=env, text=True).split()

    native, python = under("upb"), under("python")
    assert native[:2] == python[:2]
    assert native[2] != python[2]  # The bytes alone would not do.


def test_a_map_counts_with_its_values_and_its_place():
    def of(*columns):
        return digests(ImportRequest(files=[Upload(options=ReadOptions(columns=c)) for c in columns]), [])[0]

    assert len({of({"a": "b"}, {}), of({}, {"a": "b"}), of({"a": "c"}, {}), of({}, {})}) == 4
