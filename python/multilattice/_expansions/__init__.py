"""The two models of a result, sparse sums and sums of products: values and exact statistics."""
