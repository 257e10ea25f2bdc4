"""The tank rule's line in the table of kinds."""

from dataclasses import replace

from forebay.studies.pumping import kind as pumping
from forebay.studies.tank_rule.export import rules_inp
from forebay.studies.tank_rule.preparation import prepare
from forebay.studies.tank_rule.result import RuleResult
from forebay.studies.tank_rule.settings import RuleSettings
from forebay.studies.tank_rule.tables import tables

KIND = replace(
    pumping.KIND,
    settings=RuleSettings,
    result=RuleResult,
    prepare=prepare,
    tables=tables,
    files=lambda problem, result: {"rules.inp": rules_inp(problem, result)},
)
