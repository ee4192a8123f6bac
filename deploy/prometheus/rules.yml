# The rules expect the job `marginwatch`. docs/operations.md says what to do about each alert.
groups:
  - name: marginwatch
    rules:
      # Without the worker's labels, so that a partition which moves is still one counter.
      - record: partition:marginwatch_events_total:max
        expr: max by (namespace, partition, kind, outcome) (marginwatch_events_total)

      # Index futures: 08:45-15:45 and 17:00-06:00 JST, from Monday morning to Saturday morning.
      # Counted from 06:00 JST, which is 3 hours before midnight UTC, each weekday is one day.
      - record: jpx:trading_hours
        expr: >
          (
            vector((time() + 3 * 3600) % 86400 / 3600) >= 2.75 < 9.75
            or vector((time() + 3 * 3600) % 86400 / 3600) >= 11
          )
          and day_of_week(vector(time() + 3 * 3600)) >= 1 <= 5

      - alert: MarginwatchBreach
        expr: max by (namespace, participant, kind) (marginwatch_alert_level) >= 2
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.participant }} is above its {{ $labels.kind }}."

      - alert: MarginwatchIncomplete
        expr: >
          max by (namespace, participant) (marginwatch_incomplete) > 0
          or sum by (namespace) (marginwatch_unattributed_rejects) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: 'The figures of {{ or $labels.participant "the whole day" }} leave something out.'

      - alert: MarginwatchPrices
        expr: sum by (namespace) (marginwatch_open_alerts{kind="prices"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Some exposures rest on prices that are known to be out of date.

      - alert: MarginwatchRejects
        expr: >
          sum by (namespace)
          (increase(partition:marginwatch_events_total:max{outcome="rejected"}[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Journal records have been rejected.

      # The dashboard sees what readers see. The other two hold where it does not run.
      - alert: MarginwatchStale
        expr: >
          max by (namespace) (marginwatch_dashboard_stale_partitions) > 0
          or count by (namespace) (
            max_over_time(marginwatch_day_open[1d])
            unless on (namespace, partition) marginwatch_day_open
          )
          or (absent(marginwatch_day_open) unless on () max_over_time(marginwatch_day_open[1d]))
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Some figures are out of date, and their limits are not being tested.

      - alert: MarginwatchLag
        expr: max by (namespace, partition) (marginwatch_lag_records) > 10000
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Partition {{ $labels.partition }} is over 10,000 records behind."

      - alert: MarginwatchFeedSilent
        expr: >
          sum by (namespace)
          (changes(partition:marginwatch_events_total:max{kind="trade", outcome="applied"}[5m])) == 0
          and on () jpx:trading_hours
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No trade has been applied for over ten minutes in trading hours.

      # A restarted marker reports 0, so its past shows that a feed exists. Four days span a weekend.
      - alert: MarginwatchQuotesSilent
        expr: >
          max by (namespace)
          (changes(marginwatch_marker_observation_timestamp_seconds{source="quote"}[5m])) == 0
          and max by (namespace)
          (max_over_time(marginwatch_marker_observation_timestamp_seconds{source="quote"}[4d])) > 0
          and on () jpx:trading_hours
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No new quote has reached the marker for over ten minutes in trading hours.

      - alert: MarginwatchNotifierStuck
        expr: marginwatch_notify_ready == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot deliver alerts."

      # A target that has never answered is taken for a service that is not deployed.
      - alert: MarginwatchServiceDown
        expr: up{job="marginwatch"} == 0 and max_over_time(up{job="marginwatch"}[1d]) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
