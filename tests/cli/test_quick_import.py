"""The program leaves out only the clients that its job cannot need."""

import pytest

from beam_triangles.process.quick_import import unused_packages


@pytest.mark.parametrize(
    ("words", "kept"),
    [
        ("edges.txt --spark_master_url=spark://a:1 --flink_master=http://a:2", []),
        ("s3://a/b --s3_endpoint_url=http://a:1", ["boto3", "hdfs"]),
        ("hdfs://a/b", ["boto3", "hdfs"]),
        ("s3://a/b --output=gs://c/d", ["boto3", "hdfs", "google.auth"]),
        ("azfs://a/b", ["boto3", "hdfs", "google.auth"]),
        ("edges.txt --runner=DataflowRunner", ["boto3", "hdfs", "google.auth"]),
    ],
)
def test_a_stores_client_is_kept(words, kept):
    hidden = unused_packages(words.split())
    assert [name for name in ("boto3", "hdfs", "google.auth") if name not in hidden] == kept


def test_a_long_word_does_not_hide_a_store():
    assert "boto3" not in unused_packages(["--where", "x" * 2_000_000, "s3://bucket/edges"])
