"""Ways to make a vector worse. They only propose vectors, and the judge measures them."""
