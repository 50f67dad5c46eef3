"""The dryport command with one planted defect: mutate.py MODULE OLD NEW ARGUMENT..."""

import importlib.machinery
import sys


def plant(module, old, new):
    original = importlib.machinery.SourceFileLoader.get_code

    def get_code(loader, name):
        if name != module:
            return original(loader, name)
        source = loader.get_source(name)
        assert source.count(old) == 1, f"{old!r} occurs {source.count(old)} times in {module}"
        return compile(source.replace(old, new), loader.path, "exec")

    importlib.machinery.SourceFileLoader.get_code = get_code


if __name__ == "__main__":
    plant(*sys.argv[1:4])
    del sys.argv[1:4]
    from dryport.harness.__main__ import main

    main()
