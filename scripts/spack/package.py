"""pardal for Spack. docs/install.md says how to use it."""

from spack.package import depends_on, variant, version
from spack_repo.builtin.build_systems.cmake import CMakePackage


class Pardal(CMakePackage):
    """A distributed, certified solver for the lasso and its relatives."""

    # It is built from a checkout, by 'spack dev-build'.
    has_code = False
    version("0.1.0")

    variant("mpi", default=True, description="Run on several ranks")

    depends_on("c", type="build")
    depends_on("cmake@3.18:", type="build")
    depends_on("blas")
    depends_on("lapack")
    depends_on("zlib-api")
    depends_on("zstd")
    depends_on("liblzf")
    depends_on("hdf5@1.10.5: ~mpi", when="~mpi")
    depends_on("hdf5@1.10.5: +mpi", when="+mpi")
    depends_on("mpi", when="+mpi")
    depends_on("scalapack", when="+mpi")

    def cmake_args(self) -> list[str]:
        spec = self.spec
        arguments = [
            self.define_from_variant("PARDAL_MPI", "mpi"),
            self.define("PARDAL_TESTS", False),
            self.define("PARDAL_FORTRAN", False),
            self.define("HDF5_ROOT", spec["hdf5"].prefix),
            self.define("LAPACK_LIBRARIES", (spec["lapack"].libs + spec["blas"].libs).joined(";")),
        ]
        if spec.satisfies("+mpi"):
            arguments += [
                self.define("MPI_C_COMPILER", spec["mpi"].mpicc),
                self.define("SCALAPACK_LIBRARIES", spec["scalapack"].libs.joined(";")),
            ]
        return arguments
