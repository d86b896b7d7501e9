"""An operator's moves on a cluster of several brokers."""

from kafka import TopicPartition

from connectors.kafka import ClientSettings
from connectors.kafka.client.admin import Admin
from deploy.harness.pipeline import PATIENCE, wait_until


class Operator:
    """It uses the project's own client, since librdkafka's calls wait out a frozen broker."""

    def __init__(self, cluster):
        self.cluster = cluster
        self.admin = Admin(ClientSettings(cluster.bootstrap_servers), patience=PATIENCE)

    def close(self):
        self.admin.close()

    def partitions(self, topic):
        found = wait_until(lambda: self.admin.patiently(lambda: self.admin.partitions(topic)), f"the topic {topic}")
        return sorted(found, key=lambda partition: partition["partition_index"])

    def leader(self, topic):
        return self.partitions(topic)[0]["leader_id"]

    def ends(self, topic):
        return self.admin.high_watermarks(topic, range(len(self.partitions(topic))))

    def wait_out_of_sync(self, node, topics):
        self._wait(topics, lambda partition: node not in partition["isr_nodes"], f"node {node} to fall out of sync")

    def wait_in_sync(self, topics):
        topics = [*topics, "__consumer_offsets", "__transaction_state"]
        self._wait(topics, lambda each: len(each["isr_nodes"]) == len(each["replica_nodes"]), "every replica")

    def _wait(self, topics, condition, what):
        wait_until(lambda: all(condition(each) for topic in topics for each in self.partitions(topic)), what)

    def reassign(self, topic, partition, replicas):
        """Returns once the partition is on these nodes, and the first of them leads it."""
        client = self.admin._client

        def done():
            now = self.partitions(topic)[partition]
            client._controller_id = None
            if now["replica_nodes"] != replicas:
                client.alter_partition_reassignments({TopicPartition(topic, partition): replicas})
            elif now["leader_id"] != replicas[0]:
                client.elect_leaders(0, {topic: [partition]}, raise_errors=False)
            return now["replica_nodes"] == replicas and now["leader_id"] == replicas[0]

        wait_until(lambda: self.admin.patiently(done), f"the reassignment of {topic}")
