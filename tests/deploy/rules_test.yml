# For `promtool test rules`. Time 0 is Thursday 1 January 1970, 09:00 JST.
rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m

tests:
  - name: a breach fires at once, and a warning does not
    interval: 1m
    input_series:
      - series: marginwatch_alert_level{namespace="n",instance="a",participant="12345",kind="limit"}
        values: 1 2 3 1
    alert_rule_test:
      - {alertname: MarginwatchBreach, eval_time: 0m}
      - alertname: MarginwatchBreach
        eval_time: 1m
        exp_alerts:
          - exp_labels: {namespace: "n", participant: "12345", kind: limit, severity: critical}
            exp_annotations: {summary: 12345 is above its limit.}
      - {alertname: MarginwatchBreach, eval_time: 3m}

  - name: a participant or the whole day is incomplete
    interval: 1m
    input_series:
      - series: marginwatch_incomplete{participant="12345"}
        values: 0 0 1 1 0
      - series: marginwatch_unattributed_rejects{partition="1"}
        values: 0 0 2 2 0
    alert_rule_test:
      - {alertname: MarginwatchIncomplete, eval_time: 2m}
      - alertname: MarginwatchIncomplete
        eval_time: 3m
        exp_alerts:
          - exp_labels: {participant: "12345", severity: critical}
            exp_annotations: {summary: The figures of 12345 leave something out.}
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The figures of the whole day leave something out.}
      - {alertname: MarginwatchIncomplete, eval_time: 4m}

  - name: old prices fire after a minute, and other alerts do not count
    interval: 1m
    input_series:
      - series: marginwatch_open_alerts{partition="0",kind="limit",level="warning"}
        values: 1x4
      - series: marginwatch_open_alerts{partition="0",kind="prices",level="warning"}
        values: 0 0 3 3 0
    alert_rule_test:
      - {alertname: MarginwatchPrices, eval_time: 2m}
      - alertname: MarginwatchPrices
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: Some exposures rest on prices that are known to be out of date.}
      - {alertname: MarginwatchPrices, eval_time: 4m}

  - name: a new reject fires, and neither a move between workers nor a new day does
    interval: 1m
    input_series:
      - series: marginwatch_events_total{instance="a",partition="0",kind="trade",outcome="rejected"}
        values: 3 3 3 stale _ 3 0 0 1
      - series: marginwatch_events_total{instance="b",partition="0",kind="trade",outcome="rejected"}
        values: _ _ _ 3 3 stale
    alert_rule_test:
      - {alertname: MarginwatchRejects, eval_time: 7m}
      - alertname: MarginwatchRejects
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Journal records have been rejected.}

  - name: a partition that moves is not stale, and one that nobody takes is
    interval: 1m
    input_series:
      - series: marginwatch_day_open{namespace="n",instance="a",partition="0"}
        values: 1x8
      - series: marginwatch_day_open{namespace="n",instance="a",partition="1"}
        values: 1 stale
      - series: marginwatch_day_open{namespace="n",instance="b",partition="1"}
        values: _ _ 1 1 stale
    alert_rule_test:
      - {alertname: MarginwatchStale, eval_time: 2m}
      - {alertname: MarginwatchStale, eval_time: 4m}
      - alertname: MarginwatchStale
        eval_time: 5m
        exp_alerts: &stale
          - exp_labels: {namespace: "n", severity: critical}
            exp_annotations: &stale-text
              summary: Some figures are out of date, and their limits are not being tested.

  - name: the dashboard sees stale partitions
    interval: 1m
    input_series:
      - series: marginwatch_day_open{namespace="n",partition="0"}
        values: 1x3
      - series: marginwatch_dashboard_stale_partitions{namespace="n"}
        values: 0 0 1 1
    alert_rule_test:
      - {alertname: MarginwatchStale, eval_time: 1m}
      - {alertname: MarginwatchStale, eval_time: 3m, exp_alerts: *stale}

  - name: no worker has ever been seen
    interval: 1m
    alert_rule_test:
      - alertname: MarginwatchStale
        eval_time: 1m
        exp_alerts:
          - {exp_labels: {severity: critical}, exp_annotations: *stale-text}

  - name: lag that lasts fires, and a burst does not
    interval: 1m
    input_series:
      - series: marginwatch_lag_records{partition="2"}
        values: 90000 10 20000 20000
    alert_rule_test:
      - {alertname: MarginwatchLag, eval_time: 1m}
      - alertname: MarginwatchLag
        eval_time: 3m
        exp_alerts:
          - exp_labels: {partition: "2", severity: warning}
            exp_annotations: {summary: "Partition 2 is over 10,000 records behind."}

  - name: a feed that stops at 10:00 on Thursday fires only in trading hours
    interval: 1m
    input_series:
      - series: marginwatch_events_total{partition="0",kind="trade",outcome="applied"}
        values: 0+100x60 6000x350
      - series: marginwatch_events_total{partition="1",kind="trade",outcome="applied"}
        values: 0x410
    alert_rule_test:
      - {alertname: MarginwatchFeedSilent, eval_time: 1h9m}
      - alertname: MarginwatchFeedSilent
        eval_time: 1h15m
        exp_alerts: &silent
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No trade has been applied for over ten minutes in trading hours.
      - {alertname: MarginwatchFeedSilent, eval_time: 6h44m, exp_alerts: *silent} # 15:44
      - {alertname: MarginwatchFeedSilent, eval_time: 6h45m} # 15:45

  - name: quotes that stop at 10:00 on Thursday fire, also after the marker restarts at 11:00
    interval: 1m
    input_series:
      - series: marginwatch_marker_observation_timestamp_seconds{source="quote",instance="active"}
        values: 0+60x60 3600x59 0x290
      - series: marginwatch_marker_observation_timestamp_seconds{source="quote",instance="standby"}
        values: 0x410
      - series: marginwatch_marker_observation_timestamp_seconds{source="trade",instance="active"}
        values: 0+60x410
      - series: marginwatch_marker_observation_timestamp_seconds{source="quote",namespace="other"}
        values: 0+60x410
    alert_rule_test:
      - {alertname: MarginwatchQuotesSilent, eval_time: 1h9m}
      - alertname: MarginwatchQuotesSilent
        eval_time: 1h15m
        exp_alerts: &no_quotes
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No new quote has reached the marker for over ten minutes in trading hours.
      - {alertname: MarginwatchQuotesSilent, eval_time: 6h44m, exp_alerts: *no_quotes} # 15:44
      - {alertname: MarginwatchQuotesSilent, eval_time: 6h45m} # 15:45

  - name: a marker that follows trades alone misses no quotes
    interval: 1m
    input_series:
      - series: marginwatch_marker_observation_timestamp_seconds{source="quote"}
        values: 0x60
    alert_rule_test:
      - {alertname: MarginwatchQuotesSilent, eval_time: 1h}

  - name: the notifier cannot deliver
    interval: 1m
    input_series:
      - series: marginwatch_notify_ready{instance="notify"}
        values: 1 0 1 0 0
    alert_rule_test:
      - {alertname: MarginwatchNotifierStuck, eval_time: 2m}
      - alertname: MarginwatchNotifierStuck
        eval_time: 4m
        exp_alerts:
          - exp_labels: {instance: notify, severity: critical}
            exp_annotations: {summary: notify cannot deliver alerts.}

  - name: a service that has stopped fires, and one that was never deployed does not
    interval: 1m
    input_series:
      - series: up{job="marginwatch",instance="worker"}
        values: 1 0 0
      - series: up{job="marginwatch",instance="notify"}
        values: 0 0 0
    alert_rule_test:
      - alertname: MarginwatchServiceDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: marginwatch, instance: worker, severity: critical}
            exp_annotations: {summary: worker does not answer.}
