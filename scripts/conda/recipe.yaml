# From the top of a checkout: rattler-build build --recipe scripts/conda/recipe.yaml
# variants.yaml asks for one package without MPI, and one for each of Open MPI and MPICH.
context:
  version: 0.1.0
  flavour: ${{ "nompi" if mpi == "nompi" else "mpi_" ~ mpi }}

package:
  name: pardal
  version: ${{ version }}

source:
  path: ../..

build:
  number: 0
  string: ${{ flavour }}_py${{ python | version_to_buildstring }}_h${{ hash }}_0
  skip: not linux
  variant:
    # Whoever asks for no MPI in particular gets none.
    down_prioritize_variant: ${{ 0 if mpi == "nompi" else 1 }}
  script:
    file: build.sh
    env:
      PARDAL_MPI: ${{ "OFF" if mpi == "nompi" else "ON" }}

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ stdlib("c") }}
    - cmake >=3.18
    - ninja
  host:
    - python
    - libblas
    - liblapack
    - libgomp
    - zlib
    - zstd
    - liblzf
    - hdf5 * ${{ flavour }}_*
    - if: mpi != "nompi"
      then:
        - ${{ mpi }}
        - scalapack
  run:
    - python
    - hdf5 * ${{ flavour }}_*
    - if: mpi != "nompi"
      then:
        - ${{ mpi }}
        - scalapack
    - numpy >=1.23
    - scipy >=1.9
    - scikit-learn >=1.6
    - threadpoolctl >=3.1
    - joblib >=1.2
    - h5py >=3.7
    - pandas >=1.5
    - matplotlib-base >=3.6
    - openpyxl >=3

tests:
  - script:
      - pardal solve $PREFIX/share/pardal/inputs/golub.h5 -o fit.h5
      - pardal verify $PREFIX/share/pardal/inputs/golub.h5 fit.h5
      - python -c "import pardal; assert pardal.Lasso(0.01).fit([[0], [1]], [0, 1]).gap_ <= 1e-6"

about:
  summary: A distributed, certified solver for the lasso and its relatives
