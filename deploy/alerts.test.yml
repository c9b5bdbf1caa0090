# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
tests:
  # All is well for 20 minutes, and then all goes wrong.
  - interval: 1m
    input_series:
      - { series: 'up{job="lossnet"}', values: 1x19 0x20 }
      - { series: lossnet_ledger_writable, values: 1x19 0x20 }
      - { series: lossnet_clock_skew_seconds, values: 5x19 3605x20 }
      - { series: lossnet_connections_displaced_total, values: 7x19 7+9x20 }
      - { series: 'lossnet_decision_seconds_bucket{le="0.1024"}', values: 0+100x19 1900x20 }
      - { series: 'lossnet_decision_seconds_bucket{le="0.8192"}', values: 0+100x40 }
      - { series: 'lossnet_decision_seconds_bucket{le="+Inf"}', values: 0+100x40 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 19m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 39m
        exp_samples:
          - { labels: '{alertname="LossnetDown"}', value: 1 }
          - { labels: '{alertname="LossnetLedgerFailed"}', value: 1 }
          - { labels: '{alertname="LossnetClockStepped"}', value: 1 }
          - { labels: '{alertname="LossnetConnectionsFull"}', value: 1 }
          - { labels: '{alertname="LossnetSlowDecisions"}', value: 1 }
