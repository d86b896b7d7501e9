"""The rules and the dashboard, with the real Prometheus and promtool."""

import json
import re
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
import yaml

from deploy.harness.pipeline import wait_until
from deploy.local_kafka import free_port
from tests.support.monitoring import get
from tests.support.programs import DEPLOY, ROOT, output_of, promtool, require

RULES_FILE = DEPLOY / "prometheus/rules.yml"
RULES = [rule for group in yaml.safe_load(RULES_FILE.read_text())["groups"] for rule in group["rules"]]
ALERTS = {rule["alert"] for rule in RULES if "alert" in rule}
DASHBOARD = json.loads((DEPLOY / "grafana/dashboard.json").read_text())
JOB = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())["scrape_configs"][0]["job_name"]


def dashboard_queries():
    queries = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", ())]
    for variable in DASHBOARD["templating"]["list"]:
        if variable["type"] == "query":
            selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            name, _, matchers = selector.removesuffix("}").partition("{")
            queries.append(f'{name}{{{label}!="", {matchers}}}')
    values = {"$job": JOB, "$partition": ".*", "$__rate_interval": "5m"}
    return [re.sub(r"\$\w+", lambda name: values[name[0]], query) for query in queries]


def rule_queries():
    """A quiet alert returns nothing, so its comparisons are made to return 0 or 1 for each series."""
    queries = [re.sub(r" (==|>|<) ", r" \1 bool ", rule["expr"]) for rule in RULES]
    return queries + [rule["record"] for rule in RULES if "record" in rule]


@contextmanager
def prometheus(program, target_port, folder):
    """Yields a function from a query to its series."""
    often = {"scrape_interval": "1s", "evaluation_interval": "500ms"}
    scraped = {"job_name": JOB, "static_configs": [{"targets": [f"127.0.0.1:{target_port}"]}]}
    config, port = folder / "prometheus.yml", free_port()
    config.write_text(yaml.dump({"global": often, "rule_files": [str(RULES_FILE)], "scrape_configs": [scraped]}))
    options = f"--config.file={config}", f"--storage.tsdb.path={folder}/data", f"--web.listen-address=127.0.0.1:{port}"

    def query(expression):
        try:
            status, text = get(port, "/api/v1/query?" + urlencode({"query": expression}))
        except ConnectionError:
            status, text = 503, ""
        assert process.poll() is None and status in (200, 503), f"{expression}: {text}"
        return json.loads(text)["data"]["result"] if status == 200 else []

    with subprocess.Popen([program, *options]) as process:
        try:
            yield query
        finally:
            process.kill()


@pytest.mark.prometheus
def test_every_query_returns_data_from_the_running_service(pipeline, tmp_path):
    program = require("prometheus", "prometheus")
    service = pipeline.create(partitions=2).start("--audit-budget=100%").wait_ready()
    with prometheus(program, service.port, tmp_path) as query:
        service.wait_until(lambda: len(query("rate(sparsifier_updates_total[1m])")) == 4, "two scrapes")
        topic = f"--bootstrap-servers={pipeline.servers}", f"--topic={pipeline.input}"
        output_of(sys.executable, "-m", "deploy.generator", *topic, "--events=6000", "--live=2000", cwd=ROOT)
        pipeline.send([b"not json"])

        waiting = set(dashboard_queries() + rule_queries())

        def all_have_numbers():
            waiting.difference_update([q for q in waiting if any(s["value"][1] != "NaN" for s in query(q))])
            return not waiting

        wait_until(all_have_numbers, waiting, seconds=90)
        wait_until(lambda: [series["value"][1] for series in query("sum(sparsifier_updates_total)")] == ["6000"])
        wait_until(lambda: query('ALERTS{alertname="SparsifierRefusingEvents", alertstate="firing", cause="syntax"}'))
        assert not query('ALERTS{alertstate="firing", severity="critical"}')
    promtool("check", "metrics", input=service.get("/metrics")[1])


@pytest.mark.prometheus
def test_promtool_accepts_the_configuration_and_passes_the_rule_tests():
    assert f"{len(RULES)} rules found" in promtool("check", "config", DEPLOY / "prometheus/prometheus.yml")
    assert "SUCCESS" in promtool("test", "rules", DEPLOY / "prometheus/rules_test.yml")


def test_each_alert_is_tested_firing_and_quiet_and_has_its_advice():
    tests = yaml.safe_load((DEPLOY / "prometheus/rules_test.yml").read_text())["tests"]
    cases = {(c["alertname"], bool(c["exp_alerts"])) for test in tests for c in test.get("alert_rule_test", ())}
    assert cases == {(alert, firing) for alert in ALERTS for firing in (True, False)}
    assert set(re.findall(r"^\| `(Sparsifier\w+)`", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)) == ALERTS


def test_the_dashboards_first_row_and_layout():
    panels = DASHBOARD["panels"]
    first_row = [panel["title"] for panel in panels if panel["gridPos"]["y"] == 1]
    assert first_row == ["Amortized cost", "Size against input", "Measured error against ε", "Lag"]
    places = (panel["gridPos"] for panel in panels)
    cells = [(at["x"] + x, at["y"] + y) for at in places for x in range(at["w"]) for y in range(at["h"])]
    assert len(set(cells)) == len(cells) and max(cells)[0] < 24
    assert len({panel["id"] for panel in panels}) == len(panels)
