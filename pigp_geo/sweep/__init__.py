"""Many runs of one problem on Dask, and one table of them."""
