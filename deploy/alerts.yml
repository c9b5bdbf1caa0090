# Prometheus rules for a scrape job named lossnet.
groups:
  - name: lossnet
    rules:
      - alert: LossnetDown
        expr: up{job="lossnet"} == 0
        for: 1m
        annotations:
          summary: The service does not answer. If it refused to start, its log says why.
      - alert: LossnetLedgerFailed
        expr: lossnet_ledger_writable == 0
        for: 1m
        annotations:
          summary: No decision can be made. /healthz says why.
      - alert: LossnetClockStepped
        expr: changes(lossnet_clock_skew_seconds[1h]) > 0
        annotations:
          summary: The system's clock has stepped. Check that it is right now.
      - alert: LossnetConnectionsFull
        expr: rate(lossnet_connections_displaced_total[5m]) > 0
        for: 5m
        annotations:
          summary: Connections are being closed to make room for others.
      - alert: LossnetSlowDecisions
        expr: histogram_quantile(0.99, rate(lossnet_decision_seconds_bucket[5m])) > 0.25
        for: 10m
        annotations:
          summary: One decision in a hundred takes over 250 ms. Look at the disk.
