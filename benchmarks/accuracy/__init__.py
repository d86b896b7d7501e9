"""A hunt for broken promises: streams drawn at random, checked at every commit and audited at several."""
