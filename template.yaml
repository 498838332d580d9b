AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Great Britain's daily reserve auction. The stack's name must be in small letters, at most 40.

Parameters:
  Rulebook:
    Type: String
    Default: eac
    AllowedPattern: "[a-z][a-z0-9-]{0,39}"
    ConstraintDescription: must be a rulebook's name, in small letters, digits and hyphens.
    Description: eac, br-2022, or the name of a TOML file added to the package's rulebooks/. Set it once for a stack.
  SearchSeconds:
    Type: Number
    Default: 600
    MinValue: 1
    Description: The longest that clearing may search. It stops sooner if the function or the results time demands it.
  SimulatedClock:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: For demonstrations and tests only. The clock can then be set, and no schedule fires by itself.
  Paused:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: No schedule fires. For a new stack until it has been restored, and for the one that it replaces.
  FetchElexon:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: Each morning, fetch the BM units' data from Elexon's public API, as the operator's evidence.
  PortalConcurrency:
    Type: Number
    Default: 25
    MinValue: 0
    Description: Caps the portal, so that queries cannot starve the auction. 0, for no cap, suits a small quota.
  MemoryQuota:
    Type: Number
    Default: 10240
    AllowedValues: [3008, 10240]
    Description: The most MB that the account allows a function. With a new account's 3008, clearing has two cores.
  AlarmEmail:
    Type: String
    Default: ""
    AllowedPattern: '|[^@\s]+@[^@\s]+'
    ConstraintDescription: must be one e-mail address, or blank.
    Description: Where alarms are sent, once its owner has confirmed. Others can subscribe to AlarmTopic.
  GapAlarmPounds:
    Type: Number
    Default: 1000
    MinValue: 0
    Description: An alarm is raised when a result's proven gap is more than this.
  LogRetentionDays:
    Type: Number
    Default: 400
    AllowedValues: [7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653]
    Description: How long logs are kept.

Conditions:
  AlarmsAreMailed: !Not [!Equals [!Ref AlarmEmail, ""]]
  ClockIsReal: !Equals [!Ref SimulatedClock, "false"]
  ElexonIsFetched: !And [!Condition ClockIsReal, !Equals [!Ref FetchElexon, "true"]]
  ElexonIsScheduled: !And [!Condition ElexonIsFetched, !Not [!Condition SchedulesAreOff]]
  MemoryIsScarce: !Equals [!Ref MemoryQuota, "3008"]
  PortalIsCapped: !Not [!Equals [!Ref PortalConcurrency, "0"]]
  SchedulesAreOff: !Or [!Equals [!Ref SimulatedClock, "true"], !Equals [!Ref Paused, "true"]]
  RulebookIsBr2022: !Equals [!Ref Rulebook, br-2022]
  # The times of any other rulebook are not known here, so the timekeeper alone keeps them.
  GateIsScheduled: !And
    - !Not [!Condition SchedulesAreOff]
    - !Or [!Equals [!Ref Rulebook, eac], !Condition RulebookIsBr2022]

Globals:
  Function:
    Runtime: python3.13
    Architectures: [x86_64]
    Handler: app.handler
    MemorySize: 2048
    Timeout: 300
    Layers: [!Ref DependenciesLayer, !Ref CoreLayer]
    LoggingConfig: {LogGroup: !Ref FunctionLogs}
    Environment:
      Variables:
        POWERTOOLS_SERVICE_NAME: !Ref AWS::StackName
        RULEBOOK: !Ref Rulebook
        SIMULATED_CLOCK: !Ref SimulatedClock
        GATE_IS_SCHEDULED: !If [GateIsScheduled, "true", "false"]
        UPLOAD_BUCKET: !Ref UploadBucket
        OUTBOX_BUCKET: !Ref OutboxBucket
        ARCHIVE_BUCKET: !Ref ArchiveBucket
        REPORT_BUCKET: !Ref ReportBucket
        UPLOAD_QUEUE: !Ref UploadQueue
        DEAD_LETTER_QUEUE: !Ref DeadLetterQueue
        AUCTION_TABLE: !Ref AuctionTable
        SUBMISSION_TABLE: !Ref SubmissionTable
        CONTRACT_TABLE: !Ref ContractTable
        SETTLEMENT_TABLE: !Ref SettlementTable
        OPERATOR_TOPIC: !Ref OperatorTopic
        # Spelled out, because the state machine refers to the functions.
        STATE_MACHINE: !Sub "arn:${AWS::Partition}:states:${AWS::Region}:${AWS::AccountId}:stateMachine:${AWS::StackName}-auction"
        SETTLEMENT_STATE_MACHINE: !Sub "arn:${AWS::Partition}:states:${AWS::Region}:${AWS::AccountId}:stateMachine:${AWS::StackName}-settlement"

Resources:

  # ---- Code

  CoreLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata: {BuildMethod: python3.13, BuildArchitecture: x86_64}
    Properties:
      ContentUri: layers/core
      CompatibleRuntimes: [python3.13]

  DependenciesLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata: {BuildMethod: makefile, BuildArchitecture: x86_64}
    Properties:
      ContentUri: layers/dependencies
      CompatibleRuntimes: [python3.13]

  # ---- The day, in order. SAM gives each function a role of its own, with only the policies listed.
  # A schedule is retried for only a minute, since the timekeeper's sweep then takes over.

  OpenGateFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Publishes a gate's times, windows and linking notices.
      CodeUri: functions/open_gate
      Policies:
        - !Ref FrontPagePolicy
        - Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:UpdateItem]
              Resource: !GetAtt AuctionTable.Arn
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !GetAtt SubmissionTable.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub "${ArchiveBucket.Arn}/uploads/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource: !Sub "${ReportBucket.Arn}/gates/*"
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            Name: !Sub "${AWS::StackName}-open"
            Description: The rulebook's opening time.
            ScheduleExpression: !If [RulebookIsBr2022, "cron(0 0 * * ? *)", "cron(0 8 * * ? *)"]
            ScheduleExpressionTimezone: Europe/London
            State: !If [GateIsScheduled, ENABLED, DISABLED]
            Input: '{"scheduled_time": "<aws.scheduler.scheduled-time>"}'
            RetryPolicy: {MaximumEventAgeInSeconds: 60, MaximumRetryAttempts: 5}

  IntakeFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Answers every uploaded file with a receipt.
      CodeUri: functions/intake
      MemorySize: 3008
      Timeout: 300  # for the slowest file, after the slowest of the operator's
      Policies:
        - !Ref FrontPagePolicy
        - !Ref IntakePolicy
        - !Ref NotificationPolicy
        - Statement:
            - Effect: Allow
              Action: sqs:ChangeMessageVisibility
              Resource: !GetAtt UploadQueue.Arn
      Events:
        Uploads:
          Type: SQS
          Properties:
            Queue: !GetAtt UploadQueue.Arn
            BatchSize: 1  # so that no file waits behind a slow one
            FunctionResponseTypes: [ReportBatchItemFailures]

  AuctionStateMachine:
    Type: AWS::Serverless::StateMachine
    Properties:
      Name: !Sub "${AWS::StackName}-auction"
      DefinitionUri: infra/state_machines/auction.asl.json
      Logging:
        Level: ERROR
        IncludeExecutionData: false
        Destinations: [{CloudWatchLogsLogGroup: {LogGroupArn: !GetAtt RunLogs.Arn}}]
      DefinitionSubstitutions:
        CloseFunction: !GetAtt CloseFunction.Arn
        ClearFunction: !GetAtt ClearFunction.Arn
        AuditFunction: !GetAtt AuditFunction.Arn
        ResultsFunction: !GetAtt ResultsFunction.Arn
        PublishFunction: !GetAtt PublishFunction.Arn
      Policies:
        - !Ref RunLoggingPolicy
        - Statement:
            - Effect: Allow
              Action: lambda:InvokeFunction
              Resource:
                - !GetAtt CloseFunction.Arn
                - !GetAtt ClearFunction.Arn
                - !GetAtt AuditFunction.Arn
                - !GetAtt ResultsFunction.Arn
                - !GetAtt PublishFunction.Arn
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            Name: !Sub "${AWS::StackName}-close"
            Description: The rulebook's closing time.
            ScheduleExpression: !If [RulebookIsBr2022, "cron(30 8 * * ? *)", "cron(0 14 * * ? *)"]
            ScheduleExpressionTimezone: Europe/London
            State: !If [GateIsScheduled, ENABLED, DISABLED]
            Input: '{"scheduled_time": "<aws.scheduler.scheduled-time>"}'
            RetryPolicy: {MaximumEventAgeInSeconds: 60, MaximumRetryAttempts: 5}

  CloseFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Accounts for every upload, and freezes the book.
      CodeUri: functions/close
      MemorySize: 3008
      Timeout: 600
      Policies:
        - !Ref FrontPagePolicy
        - !Ref IntakePolicy
        - !Ref NotificationPolicy
        - Statement:
            - Effect: Allow
              Action: dynamodb:UpdateItem
              Resource: !GetAtt AuctionTable.Arn
            - Effect: Allow
              Action: sqs:ReceiveMessage
              Resource: !GetAtt DeadLetterQueue.Arn
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt ArchiveBucket.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub "${ArchiveBucket.Arn}/auctions/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource:
                - !Sub "${ArchiveBucket.Arn}/auctions/*/roll-call.json"
                - !Sub "${ArchiveBucket.Arn}/auctions/*/book.zip"
                - !Sub "${ReportBucket.Arn}/gates/*/requirement.csv"

  ClearFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Clears the frozen book.
      CodeUri: functions/clear
      MemorySize: !Ref MemoryQuota  # for its six cores
      Timeout: 900
      Environment:
        Variables:
          SEARCH_SECONDS: !Ref SearchSeconds
      Policies:
        - Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:UpdateItem]
              Resource: !GetAtt AuctionTable.Arn
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt ArchiveBucket.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub "${ArchiveBucket.Arn}/auctions/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource: !Sub "${ArchiveBucket.Arn}/auctions/*/result.zip"

  AuditFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Checks the result against every clearing rule.
      CodeUri: functions/audit
      MemorySize: 3008
      Policies:
        - Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:UpdateItem]
              Resource: !GetAtt AuctionTable.Arn
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt ArchiveBucket.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub "${ArchiveBucket.Arn}/auctions/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource: !Sub "${ArchiveBucket.Arn}/auctions/*/verdict.json"

  ResultsFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Gives each provider its own results, and the operator any losses under the ask.
      CodeUri: functions/results
      MemorySize: 3008
      Policies:
        - !Ref NotificationPolicy
        - Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:UpdateItem]
              Resource: !GetAtt AuctionTable.Arn
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt ArchiveBucket.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub "${ArchiveBucket.Arn}/auctions/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource:
                - !Sub "${OutboxBucket.Arn}/providers/*/results/*"
                - !Sub "${OutboxBucket.Arn}/operator/notices/*/paid-under-ask.*"

  PublishFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Publishes the report, which forms the contracts.
      CodeUri: functions/publish
      MemorySize: 3008
      Layers: [!Ref QueryLayer]
      Policies:
        - !Ref FrontPagePolicy
        - !Ref PublishingPolicy
        - Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:Query, dynamodb:UpdateItem]
              Resource: !GetAtt AuctionTable.Arn
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt ArchiveBucket.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub "${ArchiveBucket.Arn}/auctions/*"
            - Effect: Allow
              Action: dynamodb:PutItem
              Resource: !GetAtt ContractTable.Arn

  # ---- Settlement

  SettlementStateMachine:
    Type: AWS::Serverless::StateMachine
    Properties:
      Name: !Sub "${AWS::StackName}-settlement"
      DefinitionUri: infra/state_machines/settlement.asl.json
      Logging:
        Level: ERROR
        IncludeExecutionData: false
        Destinations: [{CloudWatchLogsLogGroup: {LogGroupArn: !GetAtt RunLogs.Arn}}]
      DefinitionSubstitutions:
        SurveyFunction: !GetAtt SurveyFunction.Arn
        PlanDayFunction: !GetAtt PlanDayFunction.Arn
        AssessFunction: !GetAtt AssessFunction.Arn
        IssueFunction: !GetAtt IssueFunction.Arn
        SumUpFunction: !GetAtt SumUpFunction.Arn
      Policies:
        - !Ref RunLoggingPolicy
        - Statement:
            - Effect: Allow
              Action: lambda:InvokeFunction
              Resource:
                - !GetAtt SurveyFunction.Arn
                - !GetAtt PlanDayFunction.Arn
                - !GetAtt AssessFunction.Arn
                - !GetAtt IssueFunction.Arn
                - !GetAtt SumUpFunction.Arn
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            Name: !Sub "${AWS::StackName}-settle"
            Description: 06:00 every day. The run itself knows which are Business Days 8 and 18.
            ScheduleExpression: cron(0 6 * * ? *)
            ScheduleExpressionTimezone: Europe/London
            State: !If [SchedulesAreOff, DISABLED, ENABLED]
            Input: '{"scheduled_time": "<aws.scheduler.scheduled-time>"}'
            RetryPolicy: {MaximumEventAgeInSeconds: 60, MaximumRetryAttempts: 5}

  FetchElexonFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Fetches Elexon's data, and uploads what is new as the operator's evidence.
      CodeUri: functions/fetch_elexon
      Timeout: 900
      # Each retry goes on from where the last try stopped. All three end before the settlement run.
      EventInvokeConfig: {MaximumEventAgeInSeconds: 3600, MaximumRetryAttempts: 2}
      Environment:
        Variables:
          ELEXON_API: !If [ElexonIsFetched, "https://data.elexon.co.uk/bmrs/api/v1", ""]
      Policies:
        - Statement:
            - Effect: Allow
              Action: dynamodb:BatchGetItem
              Resource: !GetAtt AuctionTable.Arn
            - Effect: Allow
              Action: dynamodb:Query
              Resource:
                - !GetAtt SubmissionTable.Arn
                - !GetAtt SettlementTable.Arn
            - Effect: Allow
              Action: dynamodb:PutItem
              Resource: !GetAtt SettlementTable.Arn
              Condition:  # its record of what it has sent
                ForAllValues:StringLike: {dynamodb:LeadingKeys: [done/elexon/*]}
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt ArchiveBucket.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource:
                - !Sub "${ArchiveBucket.Arn}/uploads/*.submission.json.gz"
                - !Sub "${ArchiveBucket.Arn}/evidence/standing/market/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource: !Sub "${UploadBucket.Arn}/evidence/operator/elexon/*"
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            Name: !Sub "${AWS::StackName}-fetch-elexon"
            Description: 04:00 every day, when the last service day's margin has been published.
            ScheduleExpression: cron(0 4 * * ? *)
            ScheduleExpressionTimezone: Europe/London
            State: !If [ElexonIsScheduled, ENABLED, DISABLED]
            Input: '{"scheduled_time": "<aws.scheduler.scheduled-time>"}'
            RetryPolicy: {MaximumEventAgeInSeconds: 60, MaximumRetryAttempts: 5}

  SurveyFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Answers any evidence that intake left, and finds what is to be assessed and issued.
      CodeUri: functions/survey
      MemorySize: 3008
      Timeout: 900
      Policies:
        - !Ref FrontPagePolicy
        - !Ref IntakePolicy
        - !Ref NotificationPolicy
        - Statement:
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !GetAtt SettlementTable.Arn
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt ArchiveBucket.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub "${ArchiveBucket.Arn}/evidence/standing/market/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource: !Sub "${ArchiveBucket.Arn}/settlement/surveys/*"

  PlanDayFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Applies a day's transfers, and shares out the units that need assessing.
      CodeUri: functions/plan_day
      Timeout: 900
      Policies:
        - Statement:
            - Effect: Allow
              Action: dynamodb:BatchGetItem
              Resource: !GetAtt AuctionTable.Arn
            - Effect: Allow
              Action: dynamodb:Query
              Resource:
                - !GetAtt SubmissionTable.Arn
                - !GetAtt ContractTable.Arn
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt ArchiveBucket.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource:
                - !Sub "${ArchiveBucket.Arn}/uploads/*.submission.json.gz"
                - !Sub "${ArchiveBucket.Arn}/evidence/*/market/*"
                - !Sub "${ArchiveBucket.Arn}/evidence/*/bm-ids/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource:
                - !Sub "${ArchiveBucket.Arn}/settlement/days/*"
                - !Sub "${ArchiveBucket.Arn}/settlement/batches/*"

  AssessFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Assesses a batch of units on one day.
      CodeUri: functions/assess
      Timeout: 900
      Policies:
        - Statement:
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt ArchiveBucket.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource:
                - !Sub "${ArchiveBucket.Arn}/evidence/*"
                - !Sub "${ArchiveBucket.Arn}/settlement/batches/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource: !Sub "${ArchiveBucket.Arn}/settlement/assessments/*"

  IssueFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Issues one provider's statements, invoices and provisional assessments.
      CodeUri: functions/issue
      MemorySize: 3008
      Timeout: 900
      Policies:
        - !Ref NotificationPolicy
        - Statement:
            - Effect: Allow
              Action: dynamodb:Query
              Resource:
                - !GetAtt SubmissionTable.Arn
                - !GetAtt SettlementTable.Arn
            - Effect: Allow
              Action: dynamodb:PutItem
              Resource: !GetAtt SettlementTable.Arn
              Condition:
                ForAllValues:StringLike: {dynamodb:LeadingKeys: ["account/*", "month/*", invoices]}
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt ArchiveBucket.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource:
                - !Sub "${ArchiveBucket.Arn}/uploads/*.submission.json.gz"
                - !Sub "${ArchiveBucket.Arn}/evidence/standing/market/*"
                - !Sub "${ArchiveBucket.Arn}/settlement/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource:
                - !Sub "${ArchiveBucket.Arn}/settlement/documents/*"
                - !Sub "${OutboxBucket.Arn}/providers/*/settlement/*"
                - !Sub "${OutboxBucket.Arn}/operator/settlement/*"

  SumUpFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Writes the operator's tables for each month, and reports what needs seeing to.
      CodeUri: functions/sum_up
      MemorySize: !If [MemoryIsScarce, 3008, 6144]  # for a month of 500 units' lines
      Timeout: 900
      Policies:
        - !Ref NotificationPolicy
        - Statement:
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !GetAtt SettlementTable.Arn
            - Effect: Allow
              Action: dynamodb:PutItem
              Resource: !GetAtt SettlementTable.Arn
              Condition:
                ForAllValues:StringLike: {dynamodb:LeadingKeys: ["done/*"]}
            - Effect: Allow
              Action: s3:ListBucket
              Resource:
                - !GetAtt ArchiveBucket.Arn
                - !GetAtt OutboxBucket.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource:
                - !Sub "${ArchiveBucket.Arn}/evidence/standing/market/*"
                - !Sub "${ArchiveBucket.Arn}/settlement/*"
                - !Sub "${OutboxBucket.Arn}/operator/settlement/*"
            - Effect: Allow
              Action: s3:PutObject
              Resource:
                - !Sub "${ArchiveBucket.Arn}/settlement/holds/*"
                - !Sub "${OutboxBucket.Arn}/operator/settlement/*.csv"
                - !Sub "${OutboxBucket.Arn}/operator/notices/settlement/*"

  # ---- The operator's controls

  ControlFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Meets the operator's requests, and logs each action.
      CodeUri: functions/control
      MemorySize: 3008
      Policies:
        - !Ref FrontPagePolicy
        - !Ref IntakePolicy
        - !Ref NotificationPolicy
        - !Ref TimekeepingPolicy
        - !Ref WatchingPolicy
        - Statement:
            - Effect: Allow
              Action: dynamodb:PutItem
              Resource: !GetAtt AuctionTable.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub "${ReportBucket.Arn}/reports/*/fuel_types.csv"

  TimekeeperFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Keeps moved times, makes up for missed schedules, and finishes any action left half done.
      CodeUri: functions/timekeeper
      MemorySize: 3008
      EventInvokeConfig: {MaximumEventAgeInSeconds: 60, MaximumRetryAttempts: 0}  # The next minute's is the retry.
      Policies:
        - !Ref FrontPagePolicy
        - !Ref IntakePolicy
        - !Ref NotificationPolicy
        - !Ref TimekeepingPolicy
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            Name: !Sub "${AWS::StackName}-keep-time"
            Description: Every minute.
            ScheduleExpression: cron(* * * * ? *)
            State: !If [SchedulesAreOff, DISABLED, ENABLED]
            Input: '{"scheduled_time": "<aws.scheduler.scheduled-time>"}'
            RetryPolicy: {MaximumEventAgeInSeconds: 60, MaximumRetryAttempts: 5}

  # ---- Rights that several functions share

  TimekeepingPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Opening a gate, and starting a run if one is needed.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [dynamodb:DescribeTable, dynamodb:UpdateItem]
            Resource: !GetAtt AuctionTable.Arn
          - Effect: Allow
            Action: s3:PutObject
            Resource: !Sub "${ReportBucket.Arn}/gates/*"
          - Effect: Allow
            Action: [states:StartExecution, states:ListExecutions]
            Resource: [!Ref AuctionStateMachine, !Ref SettlementStateMachine]
          - Effect: Allow
            Action: states:DescribeExecution
            Resource:
              - !Sub "arn:${AWS::Partition}:states:${AWS::Region}:${AWS::AccountId}:execution:${AWS::StackName}-auction:*"
              - !Sub "arn:${AWS::Partition}:states:${AWS::Region}:${AWS::AccountId}:execution:${AWS::StackName}-settlement:*"
          - Effect: Allow
            Action: s3:ListBucket
            Resource: !GetAtt ArchiveBucket.Arn
          - Effect: Allow
            Action: s3:GetObject
            Resource: !Sub "${ArchiveBucket.Arn}/auctions/*/verdict.json"

  WatchingPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Finding what is overdue. It writes nothing.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [dynamodb:DescribeTable, dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query]
            Resource: !GetAtt AuctionTable.Arn
          - Effect: Allow
            Action: dynamodb:Query
            Resource: [!GetAtt SubmissionTable.Arn, !GetAtt ContractTable.Arn, !GetAtt SettlementTable.Arn]
          - Effect: Allow
            Action: s3:ListBucket
            Resource: !GetAtt ArchiveBucket.Arn
          - Effect: Allow
            Action: s3:GetObject
            Resource:
              - !Sub "${ArchiveBucket.Arn}/uploads/*.submission.json.gz"
              - !Sub "${ArchiveBucket.Arn}/settlement/days/*"

  RunLoggingPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Delivering a state machine's log. These actions cannot be limited to a resource.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - logs:CreateLogDelivery
              - logs:GetLogDelivery
              - logs:UpdateLogDelivery
              - logs:DeleteLogDelivery
              - logs:ListLogDeliveries
              - logs:CreateLogStream
              - logs:PutLogEvents
              - logs:PutResourcePolicy
              - logs:DescribeResourcePolicies
              - logs:DescribeLogGroups
            Resource: "*"

  NotificationPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Announcing a message on its reader's topic.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sns:Publish
            Resource: [!Ref OperatorTopic, !Sub "${OperatorTopic}_*"]

  IntakePolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Deciding an upload and sending its receipt, which intake does and the close finishes.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            # Without ListBucket, S3 says "denied" of an upload that is gone, and it would never be answered.
            Action: [s3:ListBucket, s3:ListBucketVersions]
            Resource: !GetAtt UploadBucket.Arn
          - Effect: Allow
            Action: s3:GetObjectVersion
            Resource: !Sub "${UploadBucket.Arn}/*"
          - Effect: Allow
            Action: [s3:GetObject, s3:PutObject]
            Resource: !Sub "${ArchiveBucket.Arn}/uploads/*"
          - Effect: Allow
            Action: s3:PutObject
            Resource:
              - !Sub "${ArchiveBucket.Arn}/evidence/*"
              - !Sub "${OutboxBucket.Arn}/providers/*/receipts/*"
              - !Sub "${OutboxBucket.Arn}/providers/*/standing/*"
              - !Sub "${OutboxBucket.Arn}/providers/*/register/*"
              - !Sub "${OutboxBucket.Arn}/providers/*/notices/*"
              - !Sub "${OutboxBucket.Arn}/operator/receipts/*"
              - !Sub "${OutboxBucket.Arn}/operator/standing/*"
              - !Sub "${OutboxBucket.Arn}/operator/register/*"
              - !Sub "${OutboxBucket.Arn}/operator/notices/*"
              - !Sub "${ReportBucket.Arn}/gates/*/linked_windows/*"
              - !Sub "${ReportBucket.Arn}/gates/*/notices/*"
          - Effect: Allow
            Action: [sns:CreateTopic, sns:SetTopicAttributes]
            Resource: !Sub "${OperatorTopic}_*"
          - Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:ConditionCheckItem]
            Resource: !GetAtt AuctionTable.Arn
          - Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem]
            Resource: !GetAtt SubmissionTable.Arn
          - Effect: Allow
            Action: dynamodb:UpdateItem
            Resource: !GetAtt SubmissionTable.Arn
            Condition:  # the counters
              ForAllValues:StringEquals: {dynamodb:LeadingKeys: [ids, evidence/changes]}
          - Effect: Allow  # to hold the times of evidence against the contracts
            Action: dynamodb:Query
            Resource: !GetAtt ContractTable.Arn
          - Effect: Allow  # with the next, to work out who holds a contract
            Action: s3:ListBucket
            Resource: !GetAtt ArchiveBucket.Arn
          - Effect: Allow
            Action: s3:GetObject
            Resource:
              - !Sub "${ArchiveBucket.Arn}/evidence/*/market/*"
              - !Sub "${ArchiveBucket.Arn}/evidence/standing/bm-ids/*"

  # ---- People

  ProviderPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: For the role of a provider or an agent, whose tag named provider must hold its id.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:PutObject, s3:AbortMultipartUpload]
            Resource:
              - !Sub "${UploadBucket.Arn}/providers/${!aws:PrincipalTag/provider}/*"
              - !Sub "${UploadBucket.Arn}/evidence/providers/${!aws:PrincipalTag/provider}/*"
          - Effect: Allow
            Action: s3:GetObject
            Resource:
              - !Sub "${OutboxBucket.Arn}/providers/${!aws:PrincipalTag/provider}/*"
              - !Sub "${ReportBucket.Arn}/gates/*"  # Reports are served by the portal, once they are whole.
          - Effect: Allow
            Action: s3:ListBucket
            Resource: !GetAtt OutboxBucket.Arn
            Condition:
              StringLike: {s3:prefix: "providers/${aws:PrincipalTag/provider}/*"}
          - Effect: Allow
            Action: s3:ListBucket
            Resource: !GetAtt ReportBucket.Arn
          - Effect: Allow
            Action: [sns:Subscribe, sns:ListSubscriptionsByTopic, sns:Unsubscribe]
            Resource: !Sub "${OperatorTopic}_${!aws:PrincipalTag/provider}"
          - Effect: Allow
            Action: cloudformation:DescribeStacks
            Resource: !Sub "arn:${AWS::Partition}:cloudformation:${AWS::Region}:${AWS::AccountId}:stack/${AWS::StackName}/*"

  OperatorPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: For whoever runs the market.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:PutObject, s3:AbortMultipartUpload]
            Resource: [!Sub "${UploadBucket.Arn}/operator/*", !Sub "${UploadBucket.Arn}/evidence/operator/*"]
          - Effect: Allow
            Action: s3:GetObject
            Resource:
              - !Sub "${OutboxBucket.Arn}/operator/*"
              - !Sub "${OutboxBucket.Arn}/providers/*/standing/*"
              - !Sub "${ReportBucket.Arn}/*"
          - Effect: Allow
            Action: s3:ListBucket
            Resource: !GetAtt OutboxBucket.Arn
            Condition:
              StringLike: {s3:prefix: ["operator/*", "providers/*/standing/*"]}
          - Effect: Allow
            Action: s3:ListBucket
            Resource: !GetAtt ReportBucket.Arn
          - Effect: Allow
            Action: lambda:InvokeFunction
            Resource: !GetAtt ControlFunction.Arn
          - Effect: Allow
            Action: states:DescribeExecution
            Resource: !Sub "arn:${AWS::Partition}:states:${AWS::Region}:${AWS::AccountId}:execution:${AWS::StackName}-settlement:*"
          - Effect: Allow
            Action: [sns:Subscribe, sns:ListSubscriptionsByTopic, sns:Unsubscribe]
            Resource: [!Ref OperatorTopic, !Ref AlarmTopic]
          - Effect: Allow
            Action: logs:FilterLogEvents
            Resource: [!GetAtt FunctionLogs.Arn, !GetAtt RunLogs.Arn, !GetAtt PortalLogs.Arn]
          - Effect: Allow
            Action: logs:StartQuery
            Resource: !GetAtt FunctionLogs.Arn
          - Effect: Allow  # for the dashboard
            Action:
              - cloudwatch:DescribeAlarms
              - cloudwatch:GetDashboard
              - cloudwatch:GetMetricData
              - cloudwatch:ListDashboards
              - logs:GetQueryResults
            Resource: "*"
          - Effect: Allow
            Action: cloudformation:DescribeStacks
            Resource: !Sub "arn:${AWS::Partition}:cloudformation:${AWS::Region}:${AWS::AccountId}:stack/${AWS::StackName}/*"

  ExportPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: For whoever exports the stack. It writes nothing, but reads everything, secret orders included.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: s3:ListBucket
            Resource: [!GetAtt OutboxBucket.Arn, !GetAtt ArchiveBucket.Arn, !GetAtt ReportBucket.Arn]
          - Effect: Allow
            Action: s3:GetObject
            Resource: [!Sub "${OutboxBucket.Arn}/*", !Sub "${ArchiveBucket.Arn}/*", !Sub "${ReportBucket.Arn}/*"]
          - Effect: Allow
            Action: s3:ListBucketVersions
            Resource: !GetAtt UploadBucket.Arn
          - Effect: Allow
            Action: [dynamodb:Scan, dynamodb:Query, dynamodb:BatchGetItem]
            Resource:
              - !GetAtt AuctionTable.Arn
              - !GetAtt SubmissionTable.Arn
              - !GetAtt ContractTable.Arn
              - !GetAtt SettlementTable.Arn
          - Effect: Allow
            Action: cloudformation:DescribeStacks
            Resource: !Sub "arn:${AWS::Partition}:cloudformation:${AWS::Region}:${AWS::AccountId}:stack/${AWS::StackName}/*"
          - Effect: Allow
            Action: states:ListExecutions
            Resource: [!Ref AuctionStateMachine, !Ref SettlementStateMachine]

  RestorePolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: For whoever restores an export to this stack, and only until that is done. It can write any record.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: s3:ListBucket
            Resource: [!GetAtt OutboxBucket.Arn, !GetAtt ArchiveBucket.Arn, !GetAtt ReportBucket.Arn]
          - Effect: Allow
            Action: [s3:GetObject, s3:PutObject]
            Resource: [!Sub "${OutboxBucket.Arn}/*", !Sub "${ArchiveBucket.Arn}/*", !Sub "${ReportBucket.Arn}/*"]
          - Effect: Allow
            Action: s3:ListBucketVersions
            Resource: !GetAtt UploadBucket.Arn
          - Effect: Allow
            Action: [dynamodb:Scan, dynamodb:Query, dynamodb:PutItem]
            Resource:
              - !GetAtt AuctionTable.Arn
              - !GetAtt SubmissionTable.Arn
              - !GetAtt ContractTable.Arn
              - !GetAtt SettlementTable.Arn
          - Effect: Allow
            Action: cloudformation:DescribeStacks
            Resource: !Sub "arn:${AWS::Partition}:cloudformation:${AWS::Region}:${AWS::AccountId}:stack/${AWS::StackName}/*"
          - Effect: Allow
            Action: [sns:CreateTopic, sns:SetTopicAttributes]
            Resource: !Sub "${OperatorTopic}_*"

  OperatorTopic:
    # Registering a provider or an agent makes its topic, under this name with _<id> after it.
    Type: AWS::SNS::Topic
    Properties:
      TopicName: !Sub "${AWS::StackName}-messages"
      KmsMasterKeyId: alias/aws/sns  # Its key policy admits any role of the account that may publish.

  OperatorTopicPolicy:
    # In place of the default, which admits every role in the account.
    Type: AWS::SNS::TopicPolicy
    Properties:
      Topics: [!Ref OperatorTopic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: OwnAccountOnly
            Effect: Deny
            Principal: {AWS: "*"}
            Action: sns:Subscribe
            Resource: !Ref OperatorTopic
            Condition:
              StringNotEquals: {aws:PrincipalAccount: !Ref AWS::AccountId}
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sns:Publish
            Resource: !Ref OperatorTopic
            Condition: {Bool: {aws:SecureTransport: "false"}}

  # ---- Uploads. What holds data outlives the stack, unless its first deployment fails: the next needs the names.

  UploadBucket:
    # Files as they are sent. Intake copies each to the archive.
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    DependsOn: UploadQueuePolicy
    Properties:
      # Named, because the queue's policy must admit the bucket before the bucket can be made.
      BucketName: !Sub "${AWS::StackName}-uploads-${AWS::AccountId}"
      NotificationConfiguration:
        QueueConfigurations:
          - {Event: "s3:ObjectCreated:*", Queue: !GetAtt UploadQueue.Arn}
      LifecycleConfiguration:
        Rules:
          # Bounds the listing at the close. No version goes within 21 days, and a gate is open for under 15.
          - Id: ForgetOldUploads
            Status: Enabled
            ExpirationInDays: 21
            NoncurrentVersionExpiration: {NoncurrentDays: 21}
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}
      VersioningConfiguration: {Status: Enabled}
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      PublicAccessBlockConfiguration:
        {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}

  UploadBucketPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref UploadBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt UploadBucket.Arn, !Sub "${UploadBucket.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}
          # Intake could never read a file under a sender's own KMS key, and the close would wait for it.
          - Sid: NoForeignKeys
            Effect: Deny
            Principal: "*"
            Action: s3:PutObject
            Resource: !Sub "${UploadBucket.Arn}/*"
            Condition: {StringLike: {s3:x-amz-server-side-encryption: "aws:kms*"}}

  UploadQueue:
    Type: AWS::SQS::Queue
    Properties:
      SqsManagedSseEnabled: true
      # Six times intake's timeout. Intake brings a message that fails back within seconds.
      VisibilityTimeout: 1800
      RedrivePolicy: {deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn, maxReceiveCount: 10}

  DeadLetterQueue:
    Type: AWS::SQS::Queue
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      SqsManagedSseEnabled: true
      MessageRetentionPeriod: 1209600

  UploadQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref UploadQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: s3.amazonaws.com}
            Action: sqs:SendMessage
            Resource: !GetAtt UploadQueue.Arn
            Condition:
              StringEquals: {aws:SourceAccount: !Ref AWS::AccountId}
              ArnEquals:
                aws:SourceArn: !Sub "arn:${AWS::Partition}:s3:::${AWS::StackName}-uploads-${AWS::AccountId}"
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: !GetAtt UploadQueue.Arn
            Condition: {Bool: {aws:SecureTransport: "false"}}

  DeadLetterQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Queues: [!Ref DeadLetterQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sqs:*
            Resource: !GetAtt DeadLetterQueue.Arn
            Condition: {Bool: {aws:SecureTransport: "false"}}

  # ---- Records

  OutboxBucket:
    # Receipts, notices and results, each under its reader's prefix.
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      VersioningConfiguration: {Status: Enabled}
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      PublicAccessBlockConfiguration:
        {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}

  OutboxBucketPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref OutboxBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt OutboxBucket.Arn, !Sub "${OutboxBucket.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}

  ArchiveBucket:
    # Private: files as sent and as accepted, frozen books, results, verdicts, evidence and settlement's records.
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      VersioningConfiguration: {Status: Enabled}
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      PublicAccessBlockConfiguration:
        {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}

  ArchiveBucketPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref ArchiveBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt ArchiveBucket.Arn, !Sub "${ArchiveBucket.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}

  ReportBucket:
    # What is published.
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      VersioningConfiguration: {Status: Enabled}
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      PublicAccessBlockConfiguration:
        {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}

  ReportBucketPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref ReportBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt ReportBucket.Arn, !Sub "${ReportBucket.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}

  AuctionTable:
    # Each auction's times and progress, and the settings of a simulated clock.
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: [{AttributeName: pk, AttributeType: S}, {AttributeName: sk, AttributeType: S}]
      KeySchema: [{AttributeName: pk, KeyType: HASH}, {AttributeName: sk, KeyType: RANGE}]
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      SSESpecification: {SSEEnabled: true}

  SubmissionTable:
    # The append-only logs of uploads and of the operator's actions.
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: [{AttributeName: pk, AttributeType: S}, {AttributeName: sk, AttributeType: S}]
      KeySchema: [{AttributeName: pk, KeyType: HASH}, {AttributeName: sk, KeyType: RANGE}]
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      SSESpecification: {SSEEnabled: true}

  ContractTable:
    # An item for each unit in each auction.
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: [{AttributeName: pk, AttributeType: S}, {AttributeName: sk, AttributeType: S}]
      KeySchema: [{AttributeName: pk, KeyType: HASH}, {AttributeName: sk, KeyType: RANGE}]
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      SSESpecification: {SSEEnabled: true}

  # ---- The data portal

  QueryLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata: {BuildMethod: makefile, BuildArchitecture: x86_64}
    Properties:
      ContentUri: layers/query
      CompatibleRuntimes: [python3.13]

  PortalFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Serves CKAN's API, the reports and the pages.
      CodeUri: functions/portal
      Layers: [!Ref QueryLayer]
      MemorySize: 3008
      EphemeralStorage: {Size: 2048}
      Timeout: 120  # The API waits 30 s, but a long dump is finished for the next request.
      ReservedConcurrentExecutions: !If [PortalIsCapped, !Ref PortalConcurrency, !Ref AWS::NoValue]
      Environment:
        Variables:
          DOWNLOAD_BUCKET: !Ref DownloadBucket
          PORTAL_URL: !Sub "https://${PortalApi}.execute-api.${AWS::Region}.${AWS::URLSuffix}"
      Policies:
        - Statement:
            - Effect: Allow
              Action: s3:ListBucket
              Resource: [!GetAtt ReportBucket.Arn, !GetAtt DownloadBucket.Arn]
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub "${ReportBucket.Arn}/*"
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub "${DownloadBucket.Arn}/*"

  # Plain resources, since SAM's HttpApi would make the function's knowing its own address a cycle.
  PortalApi:
    Type: AWS::ApiGatewayV2::Api
    Properties:
      Name: !Sub "${AWS::StackName}-portal"
      ProtocolType: HTTP

  PortalIntegration:
    Type: AWS::ApiGatewayV2::Integration
    Properties:
      ApiId: !Ref PortalApi
      IntegrationType: AWS_PROXY
      IntegrationUri: !GetAtt PortalFunction.Arn
      PayloadFormatVersion: "2.0"

  PortalRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref PortalApi
      RouteKey: $default
      Target: !Sub "integrations/${PortalIntegration}"

  PortalDumpRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref PortalApi
      RouteKey: ANY /datastore/{rest+}
      Target: !Sub "integrations/${PortalIntegration}"

  PortalDownloadRoute:
    Type: AWS::ApiGatewayV2::Route
    Properties:
      ApiId: !Ref PortalApi
      RouteKey: ANY /dataset/{rest+}
      Target: !Sub "integrations/${PortalIntegration}"

  PortalStage:
    Type: AWS::ApiGatewayV2::Stage
    DependsOn: [PortalRoute, PortalDumpRoute, PortalDownloadRoute]
    Properties:
      ApiId: !Ref PortalApi
      StageName: $default
      AutoDeploy: true
      AccessLogSettings:
        DestinationArn: !GetAtt PortalLogs.Arn
        Format: >-
          {"id": "$context.requestId", "time": "$context.requestTime", "route": "$context.routeKey",
          "status": "$context.status", "ms": "$context.responseLatency", "error": "$context.integrationErrorMessage"}
      DefaultRouteSettings: {ThrottlingRateLimit: 20, ThrottlingBurstLimit: 50}
      RouteSettings:
        ANY /datastore/{rest+}: {ThrottlingRateLimit: 1, ThrottlingBurstLimit: 10}
        ANY /dataset/{rest+}: {ThrottlingRateLimit: 1, ThrottlingBurstLimit: 10}

  PortalPermission:
    Type: AWS::Lambda::Permission
    Properties:
      FunctionName: !Ref PortalFunction
      Action: lambda:InvokeFunction
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub "arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${PortalApi}/*"

  FrontPagePolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Rewriting the portal's front page, when a gate changes or a report is published.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: s3:ListBucket
            Resource: !GetAtt ReportBucket.Arn
          - Effect: Allow
            Action: s3:GetObject
            Resource: [!Sub "${ReportBucket.Arn}/gates/*", !Sub "${ReportBucket.Arn}/catalogue/*"]
          - Effect: Allow
            Action: s3:PutObject
            Resource: !Sub "${ReportBucket.Arn}/index.html"

  PublishingPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Publishing or revising a report.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [s3:GetObject, s3:PutObject]
            Resource:
              - !Sub "${ReportBucket.Arn}/reports/*"
              - !Sub "${ReportBucket.Arn}/catalogue/*"
              - !Sub "${ReportBucket.Arn}/archive/*"
              - !Sub "${ReportBucket.Arn}/tables/*"

  DownloadBucket:
    # Dumps and long replies, which the portal makes on request and hands out by signed links.
    # Kept only because a bucket that is not empty would stop the stack from being deleted.
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      LifecycleConfiguration:
        Rules:
          - Id: ForgetDownloads
            Status: Enabled
            ExpirationInDays: 1
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      PublicAccessBlockConfiguration:
        {BlockPublicAcls: true, BlockPublicPolicy: true, IgnorePublicAcls: true, RestrictPublicBuckets: true}

  DownloadBucketPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref DownloadBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt DownloadBucket.Arn, !Sub "${DownloadBucket.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}

  # ---- The same Parquet, for Athena. Partitions are projected, so nothing has to register a day.

  AthenaDatabase:
    Type: AWS::Glue::Database
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseInput:
        Name: !Join [_, !Split ["-", !Ref AWS::StackName]]

  ResultsSummaryGlueTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref AthenaDatabase
      TableInput:
        Name: results_summary
        TableType: EXTERNAL_TABLE
        PartitionKeys: [{Name: service_day, Type: string}]
        Parameters:
          classification: parquet
          projection.enabled: "true"
          projection.service_day.type: date
          projection.service_day.format: yyyy-MM-dd
          projection.service_day.range: 2026-01-01,NOW+2DAYS
        StorageDescriptor:
          Location: !Sub "s3://${ReportBucket}/tables/${Rulebook}/results_summary/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo: {SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe}
          Columns:
            - {Name: auctionid, Type: bigint}
            - {Name: auctionproduct, Type: string}
            - {Name: servicetype, Type: string}
            - {Name: deliverystart, Type: timestamp}
            - {Name: deliveryend, Type: timestamp}
            - {Name: clearedvolume, Type: "decimal(12,0)"}
            - {Name: clearingprice, Type: "decimal(12,2)"}
            - {Name: linkedservicewindowid, Type: bigint}

  ResultsByUnitGlueTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref AthenaDatabase
      TableInput:
        Name: results_by_unit
        TableType: EXTERNAL_TABLE
        PartitionKeys: [{Name: service_day, Type: string}]
        Parameters:
          classification: parquet
          projection.enabled: "true"
          projection.service_day.type: date
          projection.service_day.format: yyyy-MM-dd
          projection.service_day.range: 2026-01-01,NOW+2DAYS
        StorageDescriptor:
          Location: !Sub "s3://${ReportBucket}/tables/${Rulebook}/results_by_unit/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo: {SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe}
          Columns:
            - {Name: registeredauctionparticipant, Type: string}
            - {Name: auctionunit, Type: string}
            - {Name: servicetype, Type: string}
            - {Name: auctionproduct, Type: string}
            - {Name: executedquantity, Type: "decimal(12,0)"}
            - {Name: clearingprice, Type: "decimal(12,2)"}
            - {Name: deliverystart, Type: timestamp}
            - {Name: deliveryend, Type: timestamp}
            - {Name: technologytype, Type: string}
            - {Name: postcode, Type: string}
            - {Name: unitresultid, Type: string}

  SellOrdersGlueTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref AthenaDatabase
      TableInput:
        Name: sell_orders
        TableType: EXTERNAL_TABLE
        PartitionKeys: [{Name: service_day, Type: string}]
        Parameters:
          classification: parquet
          projection.enabled: "true"
          projection.service_day.type: date
          projection.service_day.format: yyyy-MM-dd
          projection.service_day.range: 2026-01-01,NOW+2DAYS
        StorageDescriptor:
          Location: !Sub "s3://${ReportBucket}/tables/${Rulebook}/sell_orders/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo: {SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe}
          Columns:
            - {Name: auctionid, Type: bigint}
            - {Name: registeredauctionparticipant, Type: string}
            - {Name: auctionunit, Type: string}
            - {Name: basketid, Type: bigint}
            - {Name: servicetype, Type: string}
            - {Name: deliverystart, Type: timestamp}
            - {Name: deliveryend, Type: timestamp}
            - {Name: orderid, Type: bigint}
            - {Name: ordertype, Type: string}
            - {Name: auctionproduct, Type: string}
            - {Name: productid, Type: bigint}
            - {Name: quantity, Type: "decimal(12,0)"}
            - {Name: pricelimit, Type: "decimal(12,2)"}
            - {Name: loopedbasketid, Type: bigint}
            - {Name: orderentrytime, Type: timestamp}
            - {Name: acceptanceratio, Type: "decimal(12,8)"}
            - {Name: status, Type: string}
            - {Name: executedquantity, Type: "decimal(12,0)"}
            - {Name: clearingprice, Type: "decimal(12,2)"}
            - {Name: reasonrejected, Type: string}
            - {Name: flexiblegroupid, Type: bigint}
            - {Name: minimumconsecutivewindows, Type: bigint}

  BuyOrdersGlueTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref AthenaDatabase
      TableInput:
        Name: buy_orders
        TableType: EXTERNAL_TABLE
        PartitionKeys: [{Name: service_day, Type: string}]
        Parameters:
          classification: parquet
          projection.enabled: "true"
          projection.service_day.type: date
          projection.service_day.format: yyyy-MM-dd
          projection.service_day.range: 2026-01-01,NOW+2DAYS
        StorageDescriptor:
          Location: !Sub "s3://${ReportBucket}/tables/${Rulebook}/buy_orders/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo: {SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe}
          Columns:
            - {Name: auctionid, Type: bigint}
            - {Name: orderid, Type: bigint}
            - {Name: servicetype, Type: string}
            - {Name: auctionproduct, Type: string}
            - {Name: deliverystart, Type: timestamp}
            - {Name: deliveryend, Type: timestamp}
            - {Name: quantity, Type: "decimal(12,0)"}
            - {Name: price, Type: "decimal(12,2)"}
            - {Name: substitutabilityfamily, Type: bigint}
            - {Name: paradoxicallyacceptanceallowed, Type: string}
            - {Name: orderentrytime, Type: timestamp}
            - {Name: acceptanceratio, Type: "decimal(12,8)"}
            - {Name: status, Type: string}
            - {Name: executedquantity, Type: "decimal(12,0)"}
            - {Name: clearingprice, Type: "decimal(12,2)"}
            - {Name: reasonrejected, Type: string}
            - {Name: joinedfamily, Type: bigint}

  SettlementTable:
    # Each provider's account, the invoices' numbers, and the work that is done.
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: [{AttributeName: pk, AttributeType: S}, {AttributeName: sk, AttributeType: S}]
      KeySchema: [{AttributeName: pk, KeyType: HASH}, {AttributeName: sk, KeyType: RANGE}]
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      SSESpecification: {SSEEnabled: true}

  # ---- Logs

  FunctionLogs:
    # Every function's, so that a day reads in order.
    Type: AWS::Logs::LogGroup
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      LogGroupName: !Sub "/aws/lambda/${AWS::StackName}"
      RetentionInDays: !Ref LogRetentionDays

  RunLogs:
    # Under vendedlogs, a group adds nothing to the account's resource policy for logs, whose size is limited.
    Type: AWS::Logs::LogGroup
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      LogGroupName: !Sub "/aws/vendedlogs/states/${AWS::StackName}"
      RetentionInDays: !Ref LogRetentionDays

  PortalLogs:
    # Requests, with neither the reader's address nor the query.
    Type: AWS::Logs::LogGroup
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      LogGroupName: !Sub "/aws/vendedlogs/apigateway/${AWS::StackName}"
      RetentionInDays: !Ref LogRetentionDays

  # ---- Alarms. docs/alarms.md says what to do about each. A simulated clock has none, since it has no schedules.

  WatchFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Counts what is overdue, for the deadline alarms.
      CodeUri: functions/watch
      MemorySize: 1024
      Timeout: 120
      EventInvokeConfig: {MaximumEventAgeInSeconds: 60, MaximumRetryAttempts: 0}
      Policies:
        - !Ref WatchingPolicy
      Events:
        Schedule:
          Type: ScheduleV2
          Properties:
            Name: !Sub "${AWS::StackName}-watch"
            Description: Every minute.
            ScheduleExpression: cron(* * * * ? *)
            State: !If [SchedulesAreOff, DISABLED, ENABLED]
            Input: '{"scheduled_time": "<aws.scheduler.scheduled-time>"}'
            RetryPolicy: {MaximumEventAgeInSeconds: 60, MaximumRetryAttempts: 5}

  AlarmKey:
    # CloudWatch cannot publish to a topic under the key that AWS manages for SNS.
    Type: AWS::KMS::Key
    Properties:
      Description: !Sub "Encrypts the alarms of ${AWS::StackName}."
      EnableKeyRotation: true
      KeyPolicy:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {AWS: !Sub "arn:${AWS::Partition}:iam::${AWS::AccountId}:root"}
            Action: kms:*
            Resource: "*"
          - Effect: Allow
            Principal: {Service: cloudwatch.amazonaws.com}
            Action: [kms:Decrypt, kms:GenerateDataKey*]
            Resource: "*"

  AlarmTopic:
    Type: AWS::SNS::Topic
    Properties:
      TopicName: !Sub "${AWS::StackName}-alarms"
      KmsMasterKeyId: !Ref AlarmKey

  AlarmTopicPolicy:
    Type: AWS::SNS::TopicPolicy
    Properties:
      Topics: [!Ref AlarmTopic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: Alarms
            Effect: Allow
            Principal: {Service: cloudwatch.amazonaws.com}
            Action: sns:Publish
            Resource: !Ref AlarmTopic
            Condition:
              StringEquals: {aws:SourceAccount: !Ref AWS::AccountId}
              ArnLike:
                aws:SourceArn: !Sub "arn:${AWS::Partition}:cloudwatch:${AWS::Region}:${AWS::AccountId}:alarm:${AWS::StackName}-*"
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: sns:Publish
            Resource: !Ref AlarmTopic
            Condition: {Bool: {aws:SecureTransport: "false"}}

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: AlarmsAreMailed
    Properties:
      TopicArn: !Ref AlarmTopic
      Protocol: email
      Endpoint: !Ref AlarmEmail

  # The watcher sends the next five counts every minute. One that does not come is a breach.

  GateNotOpenAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-gate-not-open"
      AlarmDescription: >-
        A gate's windows and links are not published, ten minutes after its time. Files are still taken. Find the
        day with "reserve-auction operator status", mend what the functions' log shows, and the sweep opens it.
      Namespace: ReserveAuction
      MetricName: GatesNotOpened
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  NoBuyOrdersAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-no-buy-orders"
      AlarmDescription: >-
        An auction closes within the hour, or has closed, with no buy orders, so it would buy nothing. Send them
        with "reserve-auction operator buy-orders", or gain time with "reserve-auction operator move".
      Namespace: ReserveAuction
      MetricName: AuctionsWithoutBuyOrders
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  NoResultsAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-no-results"
      AlarmDescription: >-
        Providers do not have their results by the results time. See why with "reserve-auction operator status".
        Then "reserve-auction operator rerun", or "reserve-auction operator cancel-auction" if the service day has
        begun.
      Namespace: ReserveAuction
      MetricName: ResultsLate
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  NoReportAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-no-report"
      AlarmDescription: >-
        The report is not published by its time, so no contracts have formed. See why with "reserve-auction operator
        status". Then "reserve-auction operator rerun", or "reserve-auction operator cancel-auction".
      Namespace: ReserveAuction
      MetricName: ReportsLate
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  StatementLateAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-statement-late"
      AlarmDescription: >-
        A statement or an invoice is not issued by noon of its Business Day. See whose with "reserve-auction
        operator status". Run "reserve-auction operator settle", and mend the problems that it lists.
      Namespace: ReserveAuction
      MetricName: StatementsLate
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  WatcherSilentAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-watcher-silent"
      AlarmDescription: >-
        The watcher has not finished a check for five minutes, so the deadline alarms fire whatever the truth. Check
        the day with "reserve-auction operator status". Then see the functions' log, and whether the stack is
        paused.
      Namespace: ReserveAuction
      MetricName: StatementsLate
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: SampleCount
      Period: 60
      EvaluationPeriods: 5
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  TimekeeperSilentAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-timekeeper-silent"
      AlarmDescription: >-
        The timekeeper has not finished a sweep for five minutes, so moved times and missed schedules may not be
        kept. See the functions' log, and whether the stack is paused. Start a run that is due with "reserve-auction
        operator rerun".
      Namespace: ReserveAuction
      MetricName: Sweeps
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 5
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  AuditFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-audit-failed"
      AlarmDescription: >-
        A result breaks a rule, so nothing was sent or published. Read the breaches with "reserve-auction operator
        status". Then "reserve-auction operator rerun" clears it again.
      Namespace: ReserveAuction
      MetricName: FailedAudits
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  WideGapAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-wide-gap"
      AlarmDescription: >-
        A result is valid, but its proven gap is more than GapAlarmPounds. It is published all the same. If the
        results are held, "reserve-auction operator rerun --afresh" searches again. If it recurs, raise
        SearchSeconds.
      Namespace: ReserveAuction
      MetricName: GapPounds
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: !Ref GapAlarmPounds
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  AuctionRunFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-auction-run-failed"
      AlarmDescription: >-
        A run of the auction failed or timed out. Unless the audit failed, the sweep tries once more. See the cause
        with "reserve-auction operator status", mend it, and "reserve-auction operator rerun".
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: failed
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/States
              MetricName: ExecutionsFailed
              Dimensions: [{Name: StateMachineArn, Value: !Ref AuctionStateMachine}]
            Stat: Sum
            Period: 300
        - Id: timed_out
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/States
              MetricName: ExecutionsTimedOut
              Dimensions: [{Name: StateMachineArn, Value: !Ref AuctionStateMachine}]
            Stat: Sum
            Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  SettlementRunFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-settlement-run-failed"
      AlarmDescription: >-
        A settlement run failed, or left some days or providers. Read operator/notices/settlement/ in the outbox and
        the functions' log. Then "reserve-auction operator settle".
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: failed
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/States
              MetricName: ExecutionsFailed
              Dimensions: [{Name: StateMachineArn, Value: !Ref SettlementStateMachine}]
            Stat: Sum
            Period: 300
        - Id: timed_out
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/States
              MetricName: ExecutionsTimedOut
              Dimensions: [{Name: StateMachineArn, Value: !Ref SettlementStateMachine}]
            Stat: Sum
            Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-dead-letters"
      AlarmDescription: >-
        Intake gave up on an upload, whose sender has no receipt. It keeps its time, and the close decides it. Find
        it with "reserve-auction operator status", mend what the functions' log shows, and redrive the queue.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: ignore
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  OldQueueAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-old-queue"
      AlarmDescription: >-
        An upload has waited over five minutes for its receipt. See which with "reserve-auction operator status",
        and why in the functions' log. Near a close, give providers time with "reserve-auction operator move".
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt UploadQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 300
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  IntakeCrashedAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-intake-crashed"
      AlarmDescription: >-
        Intake ran out of time or memory, or could not start. The upload's next try may be half an hour away. Find
        it with "reserve-auction operator status", and see the functions' log.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref IntakeFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ElexonFetchFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ElexonIsFetched
    Properties:
      AlarmName: !Sub "${AWS::StackName}-elexon-fetch-failed"
      AlarmDescription: >-
        Some of Elexon's data was not fetched. The functions' log says why. It is tried twice more, and again each
        morning. If a statement is due first, get it with "reserve-auction fetch elexon", and upload it as evidence.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref FetchElexonFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ThrottledAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-throttled"
      AlarmDescription: >-
        Lambda refused to run a function that the auction needs. It is retried, but time is lost. Check the day with
        "reserve-auction operator status", and raise the account's quota of concurrent executions.
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: intake
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref IntakeFunction}]
            Stat: Sum
            Period: 300
        - Id: close
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref CloseFunction}]
            Stat: Sum
            Period: 300
        - Id: clear
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref ClearFunction}]
            Stat: Sum
            Period: 300
        - Id: audit
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref AuditFunction}]
            Stat: Sum
            Period: 300
        - Id: results
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref ResultsFunction}]
            Stat: Sum
            Period: 300
        - Id: publish
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref PublishFunction}]
            Stat: Sum
            Period: 300
        - Id: control
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref ControlFunction}]
            Stat: Sum
            Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  MessagesNotSentAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-messages-not-sent"
      AlarmDescription: >-
        A receipt could not be put in the outbox at the close, or SNS did not announce a message. No decision is
        lost. See the functions' log, and "reserve-auction operator status" for uploads that still have no receipt.
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: receipts
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: ReserveAuction
              MetricName: ReceiptsNotSent
              Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
            Stat: Sum
            Period: 300
        - Id: notifications
          ReturnData: false
          MetricStat:
            Metric:
              Namespace: ReserveAuction
              MetricName: NotificationsLost
              Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
            Stat: Sum
            Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  PortalFailingAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: ClockIsReal
    Properties:
      AlarmName: !Sub "${AWS::StackName}-portal-failing"
      AlarmDescription: >-
        The portal has failed requests in three periods of five minutes running. The auction is not affected. See
        the portal's and the functions' logs, and raise PortalConcurrency if it is throttled.
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref PortalApi}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
      OKActions: [!Ref AlarmTopic]

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Condition: ClockIsReal
    Properties:
      DashboardName: !Sub "${AWS::StackName}-${AWS::Region}"  # Names are shared by all regions.
      DashboardBody: !Sub
      - |
        {"start": "-PT24H", "widgets": [
          {"type": "alarm", "x": 0, "y": 0, "width": 24, "height": 4, "properties": {"title": "Alarms", "alarms": [
            "${GateNotOpenAlarm.Arn}", "${NoBuyOrdersAlarm.Arn}", "${NoResultsAlarm.Arn}", "${NoReportAlarm.Arn}",
            "${StatementLateAlarm.Arn}", "${WatcherSilentAlarm.Arn}", "${TimekeeperSilentAlarm.Arn}",
            "${AuditFailedAlarm.Arn}", "${WideGapAlarm.Arn}", "${AuctionRunFailedAlarm.Arn}",
            "${SettlementRunFailedAlarm.Arn}", "${DeadLettersAlarm.Arn}", "${OldQueueAlarm.Arn}",
            "${IntakeCrashedAlarm.Arn}", "${ThrottledAlarm.Arn}", "${MessagesNotSentAlarm.Arn}",
            "${PortalFailingAlarm.Arn}"${OptionalAlarms}]}},
          {"type": "metric", "x": 0, "y": 4, "width": 8, "height": 6, "properties": {
            "title": "Overdue", "region": "${AWS::Region}", "stat": "Maximum", "period": 300, "metrics": [
              ["ReserveAuction", "GatesNotOpened", "service", "${AWS::StackName}"],
              ["ReserveAuction", "AuctionsWithoutBuyOrders", "service", "${AWS::StackName}"],
              ["ReserveAuction", "ResultsLate", "service", "${AWS::StackName}"],
              ["ReserveAuction", "ReportsLate", "service", "${AWS::StackName}"],
              ["ReserveAuction", "StatementsLate", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "x": 8, "y": 4, "width": 8, "height": 6, "properties": {
            "title": "The day so far", "region": "${AWS::Region}", "stat": "Sum", "period": 300,
            "view": "singleValue", "setPeriodToTimeRange": true, "metrics": [
              ["ReserveAuction", "GatesOpened", "service", "${AWS::StackName}"],
              ["ReserveAuction", "FilesAccepted", "service", "${AWS::StackName}"],
              ["ReserveAuction", "FilesRefused", "service", "${AWS::StackName}"],
              ["ReserveAuction", "OperatorActions", "service", "${AWS::StackName}"],
              ["ReserveAuction", "RunsSwept", "service", "${AWS::StackName}"],
              ["ReserveAuction", "ReportsPublished", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "x": 16, "y": 4, "width": 8, "height": 6, "properties": {
            "title": "Clearing", "region": "${AWS::Region}", "stat": "Maximum", "period": 300,
            "view": "singleValue", "setPeriodToTimeRange": true, "metrics": [
              ["ReserveAuction", "GapPounds", "service", "${AWS::StackName}"],
              ["ReserveAuction", "ClearingTime", "service", "${AWS::StackName}"],
              ["ReserveAuction", "FailedAudits", "service", "${AWS::StackName}"]]}},
          {"type": "log", "x": 0, "y": 10, "width": 24, "height": 6, "properties": {
            "title": "What has happened", "region": "${AWS::Region}", "view": "table",
            "query": "SOURCE '${FunctionLogs}' | filter ispresent(level) and message not in ['File decided', 'Overdue'] | fields @timestamp, level, service_day, message | sort @timestamp desc | limit 100"}},
          {"type": "metric", "x": 0, "y": 16, "width": 8, "height": 6, "properties": {
            "title": "Uploads", "region": "${AWS::Region}", "stat": "Sum", "period": 300, "stacked": true,
            "metrics": [
              ["ReserveAuction", "FilesAccepted", "service", "${AWS::StackName}"],
              ["ReserveAuction", "FilesRefused", "service", "${AWS::StackName}"]]}},
          {"type": "metric", "x": 8, "y": 16, "width": 8, "height": 6, "properties": {
            "title": "Seconds waited, and dead letters", "region": "${AWS::Region}", "stat": "Maximum",
            "period": 300, "metrics": [
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${UploadQueue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeadLetterQueue.QueueName}", {"yAxis": "right"}]]}},
          {"type": "metric", "x": 16, "y": 16, "width": 8, "height": 6, "properties": {
            "title": "Settlement", "region": "${AWS::Region}", "stat": "Sum", "period": 300, "view": "singleValue",
            "setPeriodToTimeRange": true, "metrics": [
              ["ReserveAuction", "UnitDaysAssessed", "service", "${AWS::StackName}"],
              ["ReserveAuction", "StatementsIssued", "service", "${AWS::StackName}"],
              ["ReserveAuction", "InvoicesIssued", "service", "${AWS::StackName}"],
              ["ReserveAuction", "SettlementFailures", "service", "${AWS::StackName}"]]}}
        ]}
      - OptionalAlarms: !If [ElexonIsFetched, !Sub ', "${ElexonFetchFailedAlarm.Arn}"', ""]

Outputs:
  PortalUrl:
    Value: !Sub "https://${PortalApi}.execute-api.${AWS::Region}.${AWS::URLSuffix}"
  AthenaDatabase:
    Value: !Ref AthenaDatabase
  UploadBucket:
    Value: !Ref UploadBucket
  OutboxBucket:
    Value: !Ref OutboxBucket
  ArchiveBucket:
    Value: !Ref ArchiveBucket
  ReportBucket:
    Value: !Ref ReportBucket
  AuctionTable:
    Value: !Ref AuctionTable
  SubmissionTable:
    Value: !Ref SubmissionTable
  ContractTable:
    Value: !Ref ContractTable
  SettlementTable:
    Value: !Ref SettlementTable
  AuctionStateMachine:
    Value: !Ref AuctionStateMachine
  SettlementStateMachine:
    Value: !Ref SettlementStateMachine
  ControlFunction:
    Value: !Ref ControlFunction
  OperatorTopic:
    Value: !Ref OperatorTopic
  AlarmTopic:
    Value: !Ref AlarmTopic
  DeadLetterQueueArn:
    Value: !GetAtt DeadLetterQueue.Arn
  DashboardUrl:
    Condition: ClockIsReal
    Value: !Sub "https://console.aws.amazon.com/cloudwatch/home?region=${AWS::Region}#dashboards:name=${Dashboard}"
  Rulebook:
    Value: !Ref Rulebook
  ProviderPolicy:
    Value: !Ref ProviderPolicy
  OperatorPolicy:
    Value: !Ref OperatorPolicy
  ExportPolicy:
    Value: !Ref ExportPolicy
  RestorePolicy:
    Value: !Ref RestorePolicy
