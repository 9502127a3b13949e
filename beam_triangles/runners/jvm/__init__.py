"""Holds the code that Flink and Spark share: Java, jars, the job server and following a job."""
