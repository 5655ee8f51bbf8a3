<?xml version="1.0" encoding="UTF-8"?>
<!-- An ensemble from the latest state. Set the global property HYDROBRIDGE to the full path of hydrobridge.exe. -->
<generalAdapterRun xmlns="http://www.wldelft.nl/fews">
  <general>
    <rootDir>$REGION_HOME$/Modules/hype</rootDir>
    <workDir>%ROOT_DIR%/forecast</workDir>
    <exportDir>%ROOT_DIR%/forecast/input</exportDir>
    <exportIdMap>IdHype</exportIdMap>
    <importDir>%ROOT_DIR%/forecast/output</importDir>
    <importIdMap>IdHype</importIdMap>
    <dumpFileDir>$GA_DUMPFILEDIR$</dumpFileDir>
    <dumpDir>%ROOT_DIR%/forecast</dumpDir>
    <diagnosticFile>%ROOT_DIR%/forecast/diag.xml</diagnosticFile>
    <timeZone>
      <timeZoneName>GMT</timeZoneName>
    </timeZone>
  </general>
  <activities>
    <startUpActivities>
      <purgeActivity>
        <filter>%ROOT_DIR%/forecast/input/*</filter>
      </purgeActivity>
      <purgeActivity>
        <filter>%ROOT_DIR%/forecast/forcing/*</filter>
      </purgeActivity>
      <purgeActivity>
        <filter>%ROOT_DIR%/forecast/results/*</filter>
      </purgeActivity>
      <purgeActivity>
        <filter>%ROOT_DIR%/forecast/output/*</filter>
      </purgeActivity>
    </startUpActivities>
    <exportActivities>
      <!-- The cold state of HypeUpdate is a zip with one empty file, state_in.txt. -->
      <exportStateActivity>
        <moduleInstanceId>HypeUpdate</moduleInstanceId>
        <stateExportDir>%ROOT_DIR%/forecast/input</stateExportDir>
        <stateSelection>
          <warmState>
            <stateSearchPeriod unit="day" start="-30" end="0"/>
          </warmState>
        </stateSelection>
      </exportStateActivity>
      <exportNetcdfActivity>
        <exportFile>observed.nc</exportFile>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>ImportObserved</moduleInstanceId>
            <valueType>grid</valueType>
            <parameterId>P.obs</parameterId>
            <locationId>MeteoGrid</locationId>
            <timeSeriesType>external historical</timeSeriesType>
            <timeStep unit="hour"/>
            <relativeViewPeriod unit="day" start="-2" end="0" startOverrulable="true"/>
            <readWriteMode>read only</readWriteMode>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>ImportObserved</moduleInstanceId>
            <valueType>grid</valueType>
            <parameterId>T.obs</parameterId>
            <locationId>MeteoGrid</locationId>
            <timeSeriesType>external historical</timeSeriesType>
            <timeStep unit="hour"/>
            <relativeViewPeriod unit="day" start="-2" end="0" startOverrulable="true"/>
            <readWriteMode>read only</readWriteMode>
          </timeSeriesSet>
        </timeSeriesSets>
      </exportNetcdfActivity>
      <exportNetcdfActivity>
        <exportFile>ensemble.nc</exportFile>
        <timeSeriesSets>
          <timeSeriesSet>
            <moduleInstanceId>ImportEnsemble</moduleInstanceId>
            <valueType>grid</valueType>
            <parameterId>P.fc</parameterId>
            <locationId>MeteoGrid</locationId>
            <timeSeriesType>external forecasting</timeSeriesType>
            <timeStep unit="hour"/>
            <relativeViewPeriod unit="day" start="0" end="7"/>
            <readWriteMode>read only</readWriteMode>
            <ensembleId>MeteoEnsemble</ensembleId>
          </timeSeriesSet>
          <timeSeriesSet>
            <moduleInstanceId>ImportEnsemble</moduleInstanceId>
            <valueType>grid</valueType>
            <parameterId>T.fc</parameterId>
            <locationId>MeteoGrid</locationId>
            <timeSeriesType>external forecasting</timeSeriesType>
            <timeStep unit="hour"/>
            <relativeViewPeriod unit="day" start="0" end="7"/>
            <readWriteMode>read only</readWriteMode>
            <ensembleId>MeteoEnsemble</ensembleId>
          </timeSeriesSet>
        </timeSeriesSets>
      </exportNetcdfActivity>
      <exportRunFileActivity>
        <exportFile>%ROOT_DIR%/forecast/run_info.xml</exportFile>
      </exportRunFileActivity>
    </exportActivities>
    <executeActivities>
      <executeActivity>
        <command>
          <executable>$HYDROBRIDGE$</executable>
        </command>
        <arguments>
          <argument>run</argument>
          <argument>%ROOT_DIR%/forecast.yaml</argument>
          <argument>--run-info</argument>
          <argument>%ROOT_DIR%/forecast/run_info.xml</argument>
        </arguments>
        <timeOut>3600000</timeOut>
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
            <ensembleId>MeteoEnsemble</ensembleId>
          </timeSeriesSet>
        </timeSeriesSets>
      </importNetcdfActivity>
    </importActivities>
  </activities>
</generalAdapterRun>
