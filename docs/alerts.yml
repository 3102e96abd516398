# Example Prometheus rules. operations.md says what to do when each fires.
groups:
  - name: bankfull
    rules:
      - alert: BankfullDown
        expr: absent(bankfull_database_up == 1)
        for: 2m
        labels: { severity: page }
        annotations: { summary: No API process can reach the database. }
      - alert: SchedulerStopped
        expr: min(bankfull_scheduler_silence_seconds) > 120
        for: 1m
        labels: { severity: page }
        annotations: { summary: No worker is running the schedule. }
      - alert: CycleLate
        expr: min(bankfull_cycle_lag_seconds) > 600
        for: 1m
        labels: { severity: page }
        annotations: { summary: Forecasts are over ten minutes late. }
      - alert: WarningUnacknowledged
        expr: max(bankfull_warnings{kind="flood", acknowledged="false"}) > 0
        for: 15m
        labels: { severity: page }
        annotations: { summary: Nobody has acknowledged a flood warning. }
      - alert: WebhookFailing
        expr: max(bankfull_webhooks_failing) > 0
        for: 10m
        labels: { severity: page }
        annotations: { summary: Warnings are not reaching a receiver. }
      - alert: ForecastsStale
        expr: max(bankfull_catchments{status="stale"}) > 0
        for: 15m
        labels: { severity: ticket }
        annotations: { summary: Some catchments have no current forecast. }
      - alert: GaugeSilent
        expr: max by (catchment) (bankfull_data_age_seconds) > 6 * 3600
        labels: { severity: ticket }
        annotations: { summary: "{{ $labels.catchment }} has had no usable river reading for six hours." }
      - alert: FeedFailing
        expr: max by (service) (bankfull_feeds{status="failing"}) > 0
        for: 30m
        labels: { severity: ticket }
        annotations: { summary: "Feeds from {{ $labels.service }} are failing." }
      - alert: JobsStuck
        expr: max(bankfull_jobs{status="queued"}) > 0 and max(bankfull_jobs{status="running"}) == 0
        for: 15m
        labels: { severity: ticket }
        annotations: { summary: Jobs are waiting and none is running. }
      - alert: ModelDrifting
        expr: max(bankfull_models_drifting) > 0
        labels: { severity: ticket }
        annotations: { summary: A model's recent forecasts have fallen behind. }
