"""With BIGKECC_BUILD_KERNELS=1, a wheel carries every kernel, compiled for this machine."""

import os
import sys
import tempfile

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

WANTED = os.environ.get("BIGKECC_BUILD_KERNELS", "") not in ("", "0")


class KernelsHook(BuildHookInterface):
    def dependencies(self):
        return self.metadata.core.dependencies if WANTED else []

    def initialize(self, version, build_data):
        # The sources of an editable install change, and its kernels with them.
        if not WANTED or version == "editable":
            return
        self.scratch = tempfile.TemporaryDirectory(prefix="bigkecc-build-")
        os.environ.setdefault("BIGKECC_CACHE", self.scratch.name)
        sys.path.insert(0, self.root)
        from bigkecc.runtime.job import start_job
        from bigkecc.runtime.kernel_cache import packaged_directory
        from bigkecc.runtime.precompile import all_kernels, compile_kernels, kernel_file

        kernels = all_kernels()
        with start_job(progress=True) as job:
            compile_kernels(kernels, job)
        place = packaged_directory().relative_to(os.path.realpath(self.root))
        for file in map(kernel_file, kernels.values()):
            build_data["force_include"][str(file)] = (place / file.name).as_posix()
