"""Defects to plant in the collector, each with the requirement that must catch it."""

MUTANTS = [
    (
        "a block's CRC is not checked",
        "dryport.server.logr53.xmodem",
        "if not frame.endswith(check):",
        "if False:",
        "logr53.collect.exact",
    ),
    (
        "the end of the records is not checked",
        "dryport.server.logr53.collector",
        "self._check_end(size, beyond[:_SLOT])",
        "pass",
        "logr53.collect.exact",
    ),
    (
        "a draft is continued without comparing it",
        "dryport.server.logr53.collector",
        "if overlap and overlap != self._draft.read(position, len(overlap)):",
        "if False:",
        "logr53.collect.exact",
    ),
    (
        "a broken transfer is not cancelled before #GO",
        "dryport.server.logr53.collector",
        "if turn or not self.saved:",
        "if await asyncio.sleep(0.15):",
        "logr53.collect.restart",
    ),
    (
        "the dump is written over the earlier file",
        "dryport.server.logr53.draft",
        'self.target.with_name(f"{self.target.name}.part")',
        "self.target",
        "logr53.collect.failure",
    ),
]
