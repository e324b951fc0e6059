"""Inputs and stores by URL, from an S3 server and a web server on loopback."""

import contextlib
import functools
import gzip
import http.server
import json
import os
import pickle
import shutil
import socket
import threading

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from moto.server import ThreadedMotoServer
from pyarrow import fs

import bigkecc
from bigkecc.formats.inputs import downloads, servers
from tests.support import limits

TRIANGLE, PATH = b"source,target\n1,2\n2,3\n3,1\n", b"source,target\n1,2\n2,3\n3,4\n"


def edges(graph):
    return sorted(tuple(sorted(row.values())) for row in pa.table(graph.edges()).to_pylist())


def parquet(*rows):
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(list(zip(*rows, strict=True)), ["source", "target"]), sink)
    return sink.getvalue().to_pybytes()


@pytest.fixture(autouse=True)
def copies(tmp_path, monkeypatch):
    monkeypatch.setenv("BIGKECC_DOWNLOADS", str(tmp_path / "copies"))
    monkeypatch.setenv("no_proxy", "*")
    return tmp_path / "copies"


@pytest.fixture(scope="module")
def s3():
    """Everything that the AWS library would otherwise look up is given, so all stays local."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in {
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "testing",
            "AWS_REGION": "us-east-1",
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
            "no_proxy": "*",
        }.items():
            patch.setenv(name, value)
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        patch.setenv("AWS_ENDPOINT_URL", endpoint)
        system = fs.S3FileSystem(
            endpoint_override=endpoint, region="us-east-1", allow_bucket_creation=True
        )
        system.create_dir("bucket")
        yield system
        server.stop()


class Place:
    """A folder on a server."""

    def __init__(self, system, path, url):
        self.system, self.path, self.url = system, path, url

    def put(self, name, content):
        path = f"{self.path}/{name}"
        if isinstance(self.system, fs.LocalFileSystem):
            os.makedirs(os.path.dirname(path), exist_ok=True)
        with self.system.open_output_stream(path, None) as file:
            file.write(content)
        return f"{self.url}/{name}"

    def upload(self, name, folder):
        for file in filter(os.path.isfile, folder.rglob("*")):
            self.put(f"{name}/{file.relative_to(folder)}", file.read_bytes())
        return f"{self.url}/{name}"


@pytest.fixture
def bucket(s3, tmp_path):
    return Place(s3, f"bucket/{tmp_path.name}", f"s3://bucket/{tmp_path.name}")


class Handler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def copyfile(self, source, sink):
        self.server.logins.append(self.headers["Authorization"])
        content = source.read()
        cut = self.server.cut and self.path.endswith(self.server.cut)
        with contextlib.suppress(ConnectionError):
            sink.write(content[:-4] if cut else content)


@pytest.fixture
def site(tmp_path):
    handler = functools.partial(Handler, directory=tmp_path / "site")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.cut, server.logins = None, []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        place = Place(
            fs.LocalFileSystem(), tmp_path / "site", f"http://127.0.0.1:{server.server_port}"
        )
        place.server = server
        yield place
        server.shutdown()


@pytest.fixture(params=["bucket", "site"])
def place(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def fetched(monkeypatch):
    """The names of the files that were read from a server."""
    names = []

    for kind in servers.Server.__subclasses__():

        def blocks(server, path, original=kind.blocks):
            names.append(path.rpartition("/")[2])
            return original(server, path)

        monkeypatch.setattr(kind, "blocks", blocks)
    return names


def test_edges_vertices_and_clusters(place, cli, tmp_path):
    graph = place.put("my edges é.csv.gz", gzip.compress(PATH))
    listed = place.put("all.txt", b"1\n2\n9\n")
    store = bigkecc.convert([graph, place.put("more.parquet", parquet((1, 3)))], vertices=listed)
    assert (edges(store), store.num_vertices) == ([(1, 2), (1, 3), (2, 3), (3, 4)], 5)
    facts = bigkecc.info(store.path)
    assert facts["inputs"][0] == graph and facts["notes"][0].startswith(graph)
    clusters = place.put("parts.csv", b"vertex,component\n1,0\n2,0\n3,1\n4,1\n")
    status, out, _ = cli("export", graph, "--result", clusters, "--component", 1, "-o", "-")
    assert (status, out) == (0, "source,target\n3,4\n")
    assert edges(store.subgraph(listed)) == [(1, 2)]
    with pytest.raises(bigkecc.InputError, match=f"^{place.url}/bad.csv, line 5"):
        bigkecc.convert(place.put("bad.csv", PATH + b"5\n"))


def test_a_file_that_changed_within_a_second_is_not_read_stale(place, copies):
    assert (1, 3) in edges(bigkecc.convert(place.put("edges.csv", TRIANGLE)))
    assert (3, 4) in edges(bigkecc.convert(place.put("edges.csv", PATH)))
    assert len(list(copies.iterdir())) == 1


def test_an_unchanged_file_is_fetched_once_and_unused_copies_go(place, fetched, copies):
    url = place.put("edges.csv", PATH)
    with contextlib.suppress(FileNotFoundError):
        os.utime(f"{place.path}/edges.csv", (0, 1e9))
    assert edges(bigkecc.convert(url)) == edges(bigkecc.convert(url))
    assert fetched.count("edges.csv") == 1
    (entry,) = copies.iterdir()
    (copies / "mine").mkdir()
    for old in (entry, copies / "mine"):
        os.utime(old, (0, 0))
    bigkecc.convert(place.put("other.csv", PATH))
    assert not entry.exists() and (copies / "mine").exists()


def test_folders_and_globs(bucket, copies):
    for name, row in {"day=1/a": (1, 2), "day=1/b": (2, 3), "day=2/a": (3, 4)}.items():
        bucket.put(f"parts/{name}.parquet", parquet(row))
    bucket.put("parts/_SUCCESS", b"")
    for pattern, found in {
        "parts/": [(1, 2), (2, 3), (3, 4)],
        "parts/day=1/?.parquet": [(1, 2), (2, 3)],
        "parts/*2": [(3, 4)],
        "**/a.parquet": [(1, 2), (3, 4)],
    }.items():
        assert edges(bigkecc.convert(f"{bucket.url}/{pattern}")) == found
    bucket.put("parts/day=2/b.parquet", parquet((4, 5)))
    assert bigkecc.convert(f"{bucket.url}/parts").num_edges == 4
    for file in list(copies.rglob("b.parquet")):
        file.unlink()
    assert bigkecc.convert(f"{bucket.url}/parts").num_edges == 4
    with pytest.raises(bigkecc.InputError, match=r"/\*\.csv: no such file"):
        bigkecc.convert(f"{bucket.url}/*.csv")


def test_a_delta_table_gives_only_its_live_files(bucket):
    bucket.put("table/k=1/old.parquet", parquet((1, 2)))
    bucket.put("table/k=1/new.parquet", parquet((3, 4)))
    bucket.put(f"table/_delta_log/{0:020}.json", b'{"add": {"path": "k=1/new.parquet"}}')
    assert edges(bigkecc.convert(f"{bucket.url}/table")) == [(3, 4)]
    for part in ("k=1", "*/*.parquet"):
        with pytest.raises(bigkecc.InputError, match=f"name all of it, {bucket.url}/table$"):
            bigkecc.convert(f"{bucket.url}/table/{part}")


def test_a_webgraph_comes_with_its_properties(site):
    site.put("pair.properties", b"nodes=2\narcs=1\nwindowsize=0\nminintervallength=0\nzetak=1\n")
    assert edges(bigkecc.convert(site.put("pair.graph", bytes([0b01001110])))) == [(0, 1)]


def test_a_batch_runs_again_only_if_its_input_changed(bucket, cli, tmp_path):
    job, table = tmp_path / "job.toml", tmp_path / "out/g/core.csv"
    url = bucket.put("edges.csv", PATH)
    job.write_text(f'output = "out"\n[graphs.g]\ninput = "{url}"\n[[steps]]\nrun = "core"\n')
    assert cli("batch", job)[0] == 0
    first = table.stat().st_mtime_ns
    assert cli("batch", job)[0] == 0 and table.stat().st_mtime_ns == first
    bucket.put("edges.csv", TRIANGLE)
    assert cli("batch", job)[0] == 0 and table.read_text() == "vertex,core\n1,2\n2,2\n3,2\n"


def test_other_schemes_go_through_fsspec(tmp_path):
    (tmp_path / "edges.csv").write_bytes(PATH)
    assert bigkecc.convert(f"file://{tmp_path}/*.csv").num_edges == 3
    with pytest.raises(bigkecc.InputError, match="unheard://x: cannot be read"):
        bigkecc.convert("unheard://x")


def test_a_store_is_copied_once_and_never_stale(place, fetched, tmp_path, copies, cli):
    bigkecc.from_edges([(1, 2), (2, 3)], tmp_path / "first")
    url = place.upload("graph", tmp_path / "first")
    first = bigkecc.open(url)
    fetched.clear()
    assert json.loads(cli("core", url, "--json")[1])["edges"] == 2
    assert set(fetched) == {"zarr.json"} and first.path.is_relative_to(copies)
    grown = bigkecc.convert([url, place.put("new.csv", b"source,target\n3,1\n")])
    assert grown.num_edges == 3 and url in bigkecc.info(grown.path)["inputs"]

    bigkecc.from_edges([(1, 3), (2, 3)], tmp_path / "second")
    place.upload("graph", tmp_path / "second")
    assert edges(bigkecc.open(f"{url}/")) == edges(bigkecc.open(url)) == [(1, 3), (2, 3)]
    assert edges(first) == [(1, 2), (2, 3)]
    (bigkecc.open(url).path / "adjacency/c/0").unlink()
    assert edges(pickle.loads(pickle.dumps(bigkecc.open(url)))) == [(1, 3), (2, 3)]
    assert cli("verify", url)[0] == 0


def test_saved_trees_and_hierarchies(place, tmp_path, cli):
    graph = bigkecc.from_edges([("a", "b"), ("b", "c"), ("c", "a")])
    for job in (bigkecc.cut_tree, bigkecc.kecc_hierarchy):
        job(graph).save(tmp_path / job.__name__)
        url = place.upload(job.__name__, tmp_path / job.__name__)
        assert bigkecc.open(url).connectivity("a", "c") == 2
    assert f"{url} holds a hierarchy" in cli("core", url)[2]


@pytest.mark.parametrize("fault", ["changed", "short", "missing"])
def test_a_half_uploaded_store_is_refused_and_not_kept(place, tmp_path, copies, fault):
    with limits(part_vertices=2):
        bigkecc.from_edges([(1, 2), (2, 3), (3, 4)], store := tmp_path / "store")
    url, whole = place.upload("graph", store), (store / "adjacency/c/0").read_bytes()
    bigkecc.open(url)
    place.put("graph/adjacency/c/0", b"\x07" + whole[1:] if fault == "changed" else whole[:-1])
    if fault == "missing":
        place.system.delete_file(f"{place.path}/graph/adjacency/c/0")
    for use in (bigkecc.verify, bigkecc.open):
        with pytest.raises(bigkecc.StoreError, match=f"^{url}.*(damaged|incomplete)"):
            use(url)
        assert not list(copies.iterdir())


def test_a_download_that_stops_leaves_nothing(site, tmp_path, copies, monkeypatch):
    bigkecc.from_edges([(1, 2)], tmp_path / "store")
    urls = {"c/0": site.upload("graph", tmp_path / "store"), ".csv": site.put("edges.csv", PATH)}
    for site.server.cut, url in urls.items():
        with pytest.raises(bigkecc.InputError, match="cut off"):
            bigkecc.convert(url)
        assert not list(copies.iterdir())
    site.server.cut = None
    with monkeypatch.context() as killed:  # which cleans nothing up
        killed.setattr(shutil, "rmtree", lambda *_, **__: None)
        killed.setattr(downloads.files, "sync_tree", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            bigkecc.open(urls["c/0"])
    assert [path.suffix for path in copies.iterdir()] == [".partial"]
    assert bigkecc.open(urls["c/0"]).path.relative_to(copies).parts[0].count(".") == 0


def test_credentials_are_sent_and_not_recorded(site):
    url = site.put("edges.csv", PATH)
    graph = bigkecc.convert(url.replace("//", "//ann:secret@") + "?token=secret")
    assert set(site.server.logins) == {"Basic YW5uOnNlY3JldA=="}
    assert bigkecc.info(graph.path)["inputs"] == [url]
    assert b"secret" not in (graph.path / "zarr.json").read_bytes()


def test_errors_are_short(site, bucket, cli):
    edge_list = site.put("folder/edges.csv", PATH)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for command, cause in {
            ("core", f"{site.url}/no.csv?token=secret"): "no.csv: the server answers 404",
            ("core", f"{site.url}/folder/"): "HTTP cannot list a folder",
            ("core", f"{site.url}/*.csv"): "HTTP cannot list a folder",
            ("core", f"http://127.0.0.1:{deaf.getsockname()[1]}/e.csv"): "refused",
            ("core", f"{bucket.url}/no.csv"): "no.csv: no such file",
            ("core", "s3://no-bucket/edges.csv"): "no such file",
            ("info", f"{bucket.url}/no.zarr"): "no.zarr: no such store",
            ("core", edge_list, "-o", f"{bucket.url}/out.csv"): "cannot be written",
            ("convert", edge_list, "-o", f"{bucket.url}/out.zarr"): "cannot be written",
        }.items():
            status, _, err = cli(*command)
            assert status in (1, 2) and cause in err, err
            assert err.count("\n") == 1 and len(err) < 200 and "secret" not in err
