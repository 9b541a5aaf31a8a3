# Alert rules for Prometheus. docs/monitoring.md says how to load them, and what to do about each.
# They expect the job that scrapes the replica to be named "blindsum".
groups:
  - name: blindsum
    rules:
      - alert: BlindsumDown
        expr: up{job="blindsum"} == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."

      - alert: BlindsumDatabaseDown
        expr: blindsum_database_up == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot reach its database."

      - alert: BlindsumQueriesFailing
        expr: |
          sum without (dataset, status) (rate(blindsum_requests_total{status=~"5.."}[10m]))
            > 0.05 * sum without (dataset, status) (rate(blindsum_requests_total[10m]))
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} fails over 5% of its queries."

      - alert: BlindsumSignatureExpired
        expr: blindsum_statement_expiry_timestamp_seconds <= time()
        labels:
          severity: critical
        annotations:
          summary: "The signature of {{ $labels.dataset }} has expired."

      # Less than a quarter of its life is left, and less than 14 days.
      - alert: BlindsumSignatureExpiring
        expr: |
          (blindsum_statement_expiry_timestamp_seconds - time() > 0 < 14 * 86400)
            < (blindsum_statement_expiry_timestamp_seconds - blindsum_statement_signed_timestamp_seconds) / 4
        labels:
          severity: warning
        annotations:
          summary: "The signature of {{ $labels.dataset }} expires soon."

      # Each version is unsigned for a moment, between its commit and its statement.
      - alert: BlindsumVersionUnsigned
        expr: blindsum_dataset_signed == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The current version of {{ $labels.dataset }} is not signed, though an older one is."

      # A dataset that changed at least 7 times in the last week has been still for an hour, and for
      # 4 times the average gap between those changes.
      - alert: BlindsumDatasetStale
        expr: |
          (time() - blindsum_dataset_published_timestamp_seconds > 3600)
            > 4 * 7 * 86400 / (changes(blindsum_dataset_published_timestamp_seconds[7d]) >= 7)
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.dataset }} has stopped getting new versions."

      - alert: BlindsumHistoryLarge
        expr: (blindsum_history_bytes > 10 * 2^30) > 0.9 * blindsum_database_bytes
        for: 2h
        labels:
          severity: warning
        annotations:
          summary: "Replaced versions take over 90% of the database of {{ $labels.instance }}."

      - alert: BlindsumCertificateExpiring
        expr: blindsum_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        labels:
          severity: warning
        annotations:
          summary: "The certificate of {{ $labels.instance }} expires within 14 days, or has expired."
