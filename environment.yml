# The same environment for conda users; constraints.txt pins it for both.
#   conda env create && conda activate adacf && make VENV="$CONDA_PREFIX"
name: adacf
channels: [conda-forge]
dependencies:
  - python=3.11
  - cxx-compiler
  - make
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[bench,serve,neumf,anndata,dask,zarr,dev]
