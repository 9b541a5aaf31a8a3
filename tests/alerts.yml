# Run with `promtool test rules tests/alerts.yml`. Time starts at 0, and each case has series that
# must stay quiet beside the one that must fire.
rule_files:
  - ../deploy/alerts.yml

tests:
  - name: BlindsumDown
    interval: 1m
    input_series:
      - series: up{job="blindsum", instance="a"}
        values: 1 0x10
      - series: up{job="blindsum", instance="restarted"}
        values: 1 1 1 1 1 0 0 1 1 1
      - series: up{job="other", instance="b"}
        values: 0x10
    alert_rule_test:
      - eval_time: 5m
        alertname: BlindsumDown
        exp_alerts: []
      - eval_time: 6m
        alertname: BlindsumDown
        exp_alerts:
          - exp_labels: { severity: critical, job: blindsum, instance: a }
            exp_annotations:
              summary: a cannot be scraped.

  - name: BlindsumDatabaseDown
    interval: 1m
    input_series:
      - series: blindsum_database_up{instance="a"}
        values: 1 0x5
      - series: blindsum_database_up{instance="b"}
        values: 1x5
    alert_rule_test:
      - eval_time: 2m
        alertname: BlindsumDatabaseDown
        exp_alerts: []
      - eval_time: 3m
        alertname: BlindsumDatabaseDown
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a cannot reach its database.

  - name: BlindsumQueriesFailing
    interval: 1m
    input_series:
      - series: blindsum_requests_total{instance="a", dataset="d", status="200"}
        values: 0+94x20
      - series: blindsum_requests_total{instance="a", dataset="", status="503"}
        values: 0+6x20
      - series: blindsum_requests_total{instance="b", dataset="d", status="200"}
        values: 0+50x20
      - series: blindsum_requests_total{instance="b", dataset="", status="404"}
        values: 0+46x20
      - series: blindsum_requests_total{instance="b", dataset="d", status="500"}
        values: 0+4x20
    alert_rule_test:
      - eval_time: 10m
        alertname: BlindsumQueriesFailing
        exp_alerts: []
      - eval_time: 12m
        alertname: BlindsumQueriesFailing
        exp_alerts:
          - exp_labels: { severity: critical, instance: a }
            exp_annotations:
              summary: a fails over 5% of its queries.

  - name: BlindsumSignatureExpired
    interval: 1m
    input_series:
      - series: blindsum_statement_expiry_timestamp_seconds{dataset="ending"}
        values: 600x20
      - series: blindsum_statement_expiry_timestamp_seconds{dataset="renewed"}
        values: 600x5 6000x15
    alert_rule_test:
      - eval_time: 9m
        alertname: BlindsumSignatureExpired
        exp_alerts: []
      - eval_time: 10m
        alertname: BlindsumSignatureExpired
        exp_alerts:
          - exp_labels: { severity: critical, dataset: ending }
            exp_annotations:
              summary: The signature of ending has expired.

  - name: BlindsumSignatureExpiring
    interval: 1m
    input_series:
      - series: blindsum_statement_expiry_timestamp_seconds{dataset="hourly"}
        values: 3600x60
      - series: blindsum_statement_signed_timestamp_seconds{dataset="hourly"}
        values: 0x60
      - series: blindsum_statement_expiry_timestamp_seconds{dataset="yearly"}
        values: 1728000x60
      - series: blindsum_statement_signed_timestamp_seconds{dataset="yearly"}
        values: -29808000x60
    alert_rule_test:
      - eval_time: 45m
        alertname: BlindsumSignatureExpiring
        exp_alerts: []
      - eval_time: 46m
        alertname: BlindsumSignatureExpiring
        exp_alerts:
          - exp_labels: { severity: warning, dataset: hourly }
            exp_annotations:
              summary: The signature of hourly expires soon.
      - eval_time: 60m
        alertname: BlindsumSignatureExpiring
        exp_alerts: []

  - name: BlindsumVersionUnsigned
    interval: 1m
    input_series:
      - series: blindsum_dataset_signed{dataset="behind"}
        values: 1 0x20
      - series: blindsum_dataset_signed{dataset="feed"}
        values: 1 0 1x8 0 0 1
    alert_rule_test:
      - eval_time: 10m
        alertname: BlindsumVersionUnsigned
        exp_alerts: []
      - eval_time: 11m
        alertname: BlindsumVersionUnsigned
        exp_alerts:
          - exp_labels: { severity: warning, dataset: behind }
            exp_annotations:
              summary: The current version of behind is not signed, though an older one is.

  - name: BlindsumDatasetStale
    interval: 5m
    input_series:
      - series: blindsum_dataset_published_timestamp_seconds{dataset="stopped"}
        values: 0+300x576 172800x100
      - series: blindsum_dataset_published_timestamp_seconds{dataset="running"}
        values: 0+300x676
      - series: blindsum_dataset_published_timestamp_seconds{dataset="fixed"}
        values: -9000000x676
      - series: blindsum_dataset_published_timestamp_seconds{dataset="rare"}
        values: -9000000+1x5 -8999995x670
    alert_rule_test:
      - eval_time: 49h5m
        alertname: BlindsumDatasetStale
        exp_alerts: []
      - eval_time: 49h15m
        alertname: BlindsumDatasetStale
        exp_alerts:
          - exp_labels: { severity: warning, dataset: stopped }
            exp_annotations:
              summary: stopped has stopped getting new versions.

  - name: BlindsumHistoryLarge
    interval: 5m
    input_series:
      - series: blindsum_history_bytes{instance="a"}
        values: 95000000000x30
      - series: blindsum_database_bytes{instance="a"}
        values: 100000000000x30
      - series: blindsum_history_bytes{instance="kept"}
        values: 85000000000x30
      - series: blindsum_database_bytes{instance="kept"}
        values: 100000000000x30
      - series: blindsum_history_bytes{instance="small"}
        values: 9500000000x30
      - series: blindsum_database_bytes{instance="small"}
        values: 10000000000x30
    alert_rule_test:
      - eval_time: 1h55m
        alertname: BlindsumHistoryLarge
        exp_alerts: []
      - eval_time: 2h
        alertname: BlindsumHistoryLarge
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: Replaced versions take over 90% of the database of a.

  - name: BlindsumCertificateExpiring
    interval: 1m
    input_series:
      - series: blindsum_certificate_expiry_timestamp_seconds{instance="a"}
        values: 1210200x20
      - series: blindsum_certificate_expiry_timestamp_seconds{instance="b"}
        values: 7776000x20
    alert_rule_test:
      - eval_time: 10m
        alertname: BlindsumCertificateExpiring
        exp_alerts: []
      - eval_time: 11m
        alertname: BlindsumCertificateExpiring
        exp_alerts:
          - exp_labels: { severity: warning, instance: a }
            exp_annotations:
              summary: The certificate of a expires within 14 days, or has expired.
