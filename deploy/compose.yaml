# A trial with two replicas. IT IS NOT PRIVATE: both run on one machine, whose owner can see both
# halves of every query. They also speak plain HTTP, and their admin token is in this file.
#
# In the folder that the binary's archive unpacks to:
#
#     docker compose -f deploy/compose.yaml up --wait
#     export BLINDSUM_REPLICAS=http://127.0.0.1:7401,http://127.0.0.1:7402
#     export BLINDSUM_TOKEN=just-for-this-trial
#     ./blindsum publish manual docs/
#     ./blindsum get manual privacy.md

name: blindsum-trial-not-private

x-replica: &replica
  build:
    context: ..
    dockerfile: deploy/Containerfile
  environment:
    BLINDSUM_ADMIN_TOKEN: just-for-this-trial
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Running requests get 20 seconds to finish, and the request log 10 more.
  stop_grace_period: 35s

services:
  a:
    <<: *replica
    ports: ["127.0.0.1:7401:7401"]
    volumes: ["a:/var/lib/blindsum"]
  b:
    <<: *replica
    ports: ["127.0.0.1:7402:7401"]
    volumes: ["b:/var/lib/blindsum"]

volumes:
  a:
  b:
