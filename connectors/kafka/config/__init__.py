"""How to reach a cluster and log in to it. Nothing here imports the Kafka client."""
