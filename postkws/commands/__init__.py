"""The ``postkws`` command. Each subcommand is a module with ``add_options`` and ``run``.

They import the library only within ``run``, so that ``--help`` is quick.
"""
