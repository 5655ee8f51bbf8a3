<?xml version="1.0" encoding="UTF-8"?>
<!-- A HYPE forecast. Set the global property HYDROBRIDGE to the full path of hydrobridge.exe. -->
<generalAdapterRun xmlns="http://www.wldelft.nl/fews">
  <general>
    <rootDir>$REGION_HOME$/Modules/hype</rootDir>
    <workDir>%ROOT_DIR%</workDir>
    <exportDir>%ROOT_DIR%/input</exportDir>
    <exportIdMap>IdHype</exportIdMap>
    <importDir>%ROOT_DIR%/output</importDir>
    <importIdMap>IdHype</importIdMap>
    <dumpFileDir>$GA_DUMPFILEDIR$</dumpFileDir>
    <dumpDir>%ROOT_DIR%</dumpDir>
    <diagnosticFile>%ROOT_DIR%/diag.xml</diagnosticFile>
    <timeZone>
      <timeZoneName>GMT</timeZoneName>
    </timeZone>
  </general>
  <activities>
    <startUpActivities>
      <purgeActivity>
        <filter>%ROOT_DIR%/output/*</filter>
      </purgeActivity>
      <purgeActivity>
        <filter>%ROOT_DIR%/model/results/*</filter>
      </purgeActivity>
    </startUpActivities>
    <exportActivities>
      <exportNetcdfActivity>
        <exportFile>meteo.nc</exportFile>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>ImportMeteo</moduleInstanceId>
            <valueType>grid</valueType>
            <parameterId>P.fc</parameterId>
            <locationId>MeteoGrid</locationId>
            <timeSeriesType>external forecasting</timeSeriesType>
            <timeStep unit="hour"/>
            <relativeViewPeriod unit="day" start="0" end="7"/>
            <readWriteMode>read only</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>ImportMeteo</moduleInstanceId>
            <valueType>grid</valueType>
            <parameterId>T.fc</parameterId>
            <locationId>MeteoGrid</locationId>
            <timeSeriesType>external forecasting</timeSeriesType>
            <timeStep unit="hour"/>
            <relativeViewPeriod unit="day" start="0" end="7"/>
            <readWriteMode>read only</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
      </exportNetcdfActivity>
      <exportRunFileActivity>
        <exportFile>%ROOT_DIR%/run_info.xml</exportFile>
      </exportRunFileActivity>
    </exportActivities>
    <executeActivities>
      <executeActivity>
        <command>
          <executable>$HYDROBRIDGE$</executable>
        </command>
        <arguments>
          <argument>run</argument>
          <argument>%ROOT_DIR%/jobs.yaml</argument>
          <argument>--job</argument>
          <argument>pre</argument>
          <argument>--run-info</argument>
          <argument>%ROOT_DIR%/run_info.xml</argument>
        </arguments>
        <timeOut>600000</timeOut>
      </executeActivity>
      <!-- bdate and edate in model/info.txt must be this run's; the job above checks them. -->
      <executeActivity>
        <command>
          <executable>$HYPE$</executable>
        </command>
        <arguments>
          <argument>%ROOT_DIR%/model/</argument>
        </arguments>
        <timeOut>3600000</timeOut>
        <ignoreDiagnostics>true</ignoreDiagnostics>
      </executeActivity>
      <executeActivity>
        <command>
          <executable>$HYDROBRIDGE$</executable>
        </command>
        <arguments>
          <argument>run</argument>
          <argument>%ROOT_DIR%/jobs.yaml</argument>
          <argument>--job</argument>
          <argument>post</argument>
          <argument>--run-info</argument>
          <argument>%ROOT_DIR%/run_info.xml</argument>
        </arguments>
        <timeOut>600000</timeOut>
      </executeActivity>
    </executeActivities>
    <importActivities>
      <importNetcdfActivity>
        <importFile>discharge.nc</importFile>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>HypeForecast</moduleInstanceId>
            <valueType>scalar</valueType>
            <parameterId>Q.sim</parameterId>
            <locationSetId>HypeSubbasins</locationSetId>
            <timeSeriesType>simulated forecasting</timeSeriesType>
            <timeStep unit="day"/>
            <readWriteMode>add originals</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
      </importNetcdfActivity>
    </importActivities>
  </activities>
</generalAdapterRun>
