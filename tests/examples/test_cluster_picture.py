from matplotlib.image import imread

from examples import cluster_picture


def test_the_clusters_are_the_aisles_and_are_drawn(tmp_path):
    items = cluster_picture.main(str(tmp_path / "clusters.png"))
    aisles = [{item.partition("-")[0] for item in members.index} for _, members in items.groupby(items)]
    assert sorted(map(sorted, aisles)) == [[aisle] for aisle in cluster_picture.AISLES]
    assert imread(tmp_path / "clusters.png")[..., :3].std(axis=2).max() > 0.2  # Something is in colour.
